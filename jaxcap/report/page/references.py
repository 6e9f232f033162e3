"""The sources of the methods used."""

import re
from collections.abc import Iterable

from jaxcap.catalogue import FAMILIES, REFERENCES
from jaxcap.models.auto.blend import WEIGHTS
from jaxcap.report.page.blocks import Items, Section, section


def references(methods: Iterable[str], *, blended: bool = False) -> Section:
    """`blended` adds the estimators that `auto` chooses among. A researcher's own method has no entry."""
    methods = list(methods)
    families = {
        re.split(r"[\s(~]", method)[0].lower() for method in [*methods, *(WEIGHTS if blended else ())]
    }
    cited = {REFERENCES[FAMILIES[name].reference] for name in families & FAMILIES.keys() - {"auto"}}
    if any(re.match(r"(huggins|full).*~.*\bh[23]?\b", method) for method in methods):
        cited.add(REFERENCES["link"])
    return section("References", Items(sorted(cited), "references") if cited else None)
