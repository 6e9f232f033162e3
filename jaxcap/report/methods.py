"""The list of methods."""

from typing import Any

from rich.console import Group
from rich.table import Table

from jaxcap.catalogue import FAMILIES, REFERENCES
from jaxcap.report.terminal import heading, sections, text, together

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


def render(listing: Listing) -> Group:
    def entry(method: dict[str, str]) -> Group:
        grid = Table.grid(padding=(0, 1))
        grid.add_column(no_wrap=True, style="dim")
        for label in ("assumes", "needs", "example"):
            grid.add_row(f"  {label}", text(method[label]))
        return together(heading(method["name"]) + text(f"  {method['summary']}", "not bold"), grid)

    return sections(*map(entry, listing.to_dict()["methods"]), text(GRAMMAR))
