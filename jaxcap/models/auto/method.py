"""What `auto` stands for on data of each kind."""

from dataclasses import replace
from functools import partial
from typing import Any

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.engine.method import Method
from jaxcap.errors import NotApplicableError
from jaxcap.formula.spec import Spec
from jaxcap.models.auto.blend import AUTO, fit_parts, part_names
from jaxcap.models.auto.explanation import recommend
from jaxcap.models.matching import matching
from jaxcap.registry import applicable, applies, resolve


def stand_alone(data: Any) -> str | Method | None:
    """The one method that is recommended where the data leave nothing to blend."""
    if hasattr(data, "recommended"):
        return data.recommended
    if not isinstance(data, Captures | Counts):
        raise NotApplicableError(
            f"No method is recommended for a {type(data).__name__}. Name the one to fit."
        )
    if data.occasions == 2 and applies("chapman", data):
        return "chapman"
    if isinstance(data, Captures) or data.frequencies is not None:
        return None
    for method in ("full ~ t", "schnabel") if data.caught is not None else ("removal", "full ~ b"):
        if applies(method, data):
            return method
    raise NotApplicableError("No method applies to these counts.")


def build(spec: Spec, data: Any) -> Method:
    spec.without_formula()
    # The rule reads no covariates, so a column named t or b is no clash.
    data = data.bare() if isinstance(data, Captures) else data
    if alone := stand_alone(data):
        method = resolve(alone, data)
        return replace(method, recommend=partial(recommend, method.name))
    names = part_names(data)
    parts = dict(applicable(names, data))
    return replace(
        AUTO,
        prepare=partial(fit_parts, tuple(map(parts.get, names))),
        matching=partial(matching, "", data),
        recommend=partial(recommend, ""),
        biased=True,
        references=tuple(cited for part in parts.values() for cited in part.references),
    )
