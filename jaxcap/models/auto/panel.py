"""The methods that a default analysis fits."""

import re
from typing import Any

from jaxcap.analysis.assumptions import in_time_order
from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.engine.method import Method
from jaxcap.formula.recipe import usable_covariates
from jaxcap.models.safeguards import are_removals
from jaxcap.registry import applies

HUGGINS = ("huggins ~ 1", "huggins ~ t", "huggins ~ b", "huggins ~ t + b")
CHAO = ("chao", "chao(finite=true)")
OTHERS = (
    *("huggins ~ h2", "full ~ 1", "full ~ t", "full ~ b", "loglinear ~ t + h"),
    *("ee ~ t", "ee ~ b", "ee ~ t + b", "ee ~ h", "ee ~ t + h", "ee ~ b + h", "ee ~ t + b + h"),
    *("coverage ~ h", "coverage ~ t + h", "jackknife", *CHAO, "removal", "pollock-otto"),
    *("schnabel", "schumacher-eschmeyer"),
)
REMOVALS = ("carle-strub", "zippin", "leslie", "delury")
TWO_SAMPLES = ("chapman", "bailey", "petersen", *HUGGINS[:3], "full ~ t", *CHAO)
#: What a terminal shows first, beside one model with covariates and `auto`: the first few of these that apply.
MAIN = (
    *("huggins ~ 1", "huggins ~ t", "huggins ~ b", "jackknife", "chao(finite=true)", "coverage ~ t + h"),
    *("pollock-otto", "full ~ 1", "full ~ t", "full ~ b", "removal", *REMOVALS, "schnabel", "coverage ~ h"),
    *("ee ~ b + h", "ee ~ t"),
)
OF_LISTS = ("huggins ~ t", "loglinear ~ t + h", "chao(finite=true)", "coverage ~ t + h")
SHOWN = 7


def standard_methods(data: Captures | Counts) -> list[str]:
    methods = TWO_SAMPLES if applies("chapman", data) else [*HUGGINS, *_with_covariates(data), *OTHERS]
    if are_removals(data):
        methods = [
            *(OTHERS if isinstance(data, Counts) else ("full ~ 1", "removal", "pollock-otto")),
            *REMOVALS,
        ]
    return [_unclashed(method, data) for method in [*methods, "auto"]]


def brief(data: Any, methods: list[Method]) -> list[int]:
    """The places of the main ones among the standard methods, and of the last."""
    if len(methods) <= SHOWN + 3:
        return list(range(len(methods)))
    names = [re.sub(r"term\((\w+)\)", r"\1", method.name) for method in methods]
    main = [names.index(name) for name in (MAIN if in_time_order(data) else OF_LISTS) if name in names][
        :SHOWN
    ]
    with_covariates = [place for place, method in enumerate(methods) if method.covariates][
        -1 if in_time_order(data) else 0 :
    ][:1]
    return sorted({*main, *with_covariates, len(methods) - 1})


def _unclashed(method: str, data: Any) -> str:
    """Spell out a model term that shares its name with a column."""
    if not isinstance(data, Captures) or not method.startswith(("huggins", "full")):
        return method
    columns = {*data.covariates, *data.occasion_covariates}
    return re.sub(
        r"(?<= )(t|b|h2)(?= |$)", lambda term: f"term({term[0]})" if term[0] in columns else term[0], method
    )


def _with_covariates(data: Any) -> list[str]:
    usable = usable_covariates(data) if isinstance(data, Captures) else []
    return [f"huggins ~ {' + '.join(usable)}{more}" for more in ("", " + b") if usable]
