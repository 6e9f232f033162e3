"""The list of methods."""

from typing import Any

from jaxcap.catalogue import FAMILIES, REFERENCES
from jaxcap.report.blocks import Heading, Page, Paragraph, facts, section

GRAMMAR = (
    "Name a method as family(options) ~ terms. Terms are t (occasion), b (caught before), h (unexplained "
    "differences among animals), h2 and h3 (latent classes), and your covariates. Every method assumes that "
    "marks are neither lost nor misread, and all but Bailey's open designs that the population is closed."
)


class Listing:
    def to_dict(self) -> dict[str, Any]:
        shown = ("example", "summary", "assumes", "needs")
        return {
            "methods": [
                {
                    "name": name,
                    **{key: getattr(family, key) for key in shown},
                    "reference": REFERENCES[family.reference],
                }
                for name, family in FAMILIES.items()
            ]
        }


def page(listing: Listing) -> Page:
    entries = []
    for method in listing.to_dict()["methods"]:
        details = facts({key: method[key] for key in ("assumes", "needs", "example")})
        entries.append(section("", Heading(method["name"]), Paragraph(method["summary"]), details))
    return Page("Methods", "Methods", None, [*entries, section("", Paragraph(GRAMMAR))])
