"""What `auto` stands for on data of each kind."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from jaxcap.analysis.assumptions import in_time_order
from jaxcap.catalogue import REFERENCES
from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.engine.method import Method
from jaxcap.errors import InputError
from jaxcap.formula.spec import Spec
from jaxcap.models.auto import covariates, tables
from jaxcap.models.auto.average import AVERAGE, Inputs
from jaxcap.models.auto.explanation import recommend, recommend_alone
from jaxcap.models.auto.plot import figures
from jaxcap.models.auto.priors import Priors, models
from jaxcap.models.blend import stand_alone
from jaxcap.models.logit.full_counts import has_losses
from jaxcap.models.logit.model import MODELLED
from jaxcap.models.safeguards import are_removals
from jaxcap.registry import applies, resolve

UNORDERED = (
    "The occasions' names suggest lists with no order, so no trap response or trend was allowed for. "
    "`jaxcap lists` allows for dependence between lists. If they are in time order, use auto(ordered=true)."
)
#: Frequencies from more occasions than this are left to `blend`.
MAX_OCCASIONS = 1000


def build(spec: Spec, data: Any) -> Method:
    spec.without_formula(*Priors._fields, "covariates", "ordered")
    if not _suffice(data):
        method = resolve(stand_alone(data) or "blend", data)
        if spec.options:
            raise InputError(f"On these data 'auto' is '{method.name}', which has no priors to set.")
        return replace(method, stands_for=method.name, recommend=partial(recommend_alone, method.name))
    priors, ordered = Priors.of(spec), spec.choice("ordered", (True, False), in_time_order(data))
    with_covariates = spec.choice("covariates", (True, False), True) and isinstance(data, Captures)
    names = covariates.candidates(data) if with_covariates else ()
    priors = _within_reach(priors if ordered else priors._replace(response=0.0), data)
    of_histories = isinstance(data, Captures)
    the_set = models(priors, trend=ordered, response_with_heterogeneity=of_histories)
    occasions = int(np.array(data.occasions))
    summarise = partial(tables.of_histories, names) if of_histories else partial(tables.of_counts, occasions)
    return replace(
        AVERAGE,
        prepare=lambda given: Inputs(
            summarise(given), the_set, np.array(priors.heterogeneity), np.array(priors.hidden)
        ),
        individual=bool(names),
        labels={"covariates": names},
        notes=(
            *([] if ordered or "ordered" in spec.options else [UNORDERED]),
            *map(MODELLED.__getitem__, getattr(data, "incomplete", ())),
        ),
        cost=len(the_set.probability) * (tables.CLASSES if names else 1),
        bootstraps=False,
        allows=("lost", "trapped"),
        recommend=recommend,
        figures=figures,
        references=(REFERENCES["link"],),
    )


def _suffice(data: Any) -> bool:
    """Two samples, or removals, tell the models apart too little; and counts with losses lack what they need."""
    if getattr(data, "recommended", None):
        return False
    if not isinstance(data, Captures | Counts) or (data.occasions == 2 and applies("chapman", data)):
        return False
    if isinstance(data, Captures):
        return not are_removals(data)
    if data.caught is None and data.new is not None:
        return False
    plain = (data.effort is None or data.new is None) and data.tail is None and not has_losses(data)
    return plain and data.occasions is not None and bool(data.occasions <= MAX_OCCASIONS)


def _within_reach(priors: Priors, data: Captures | Counts) -> Priors:
    """Leave out the effects whose likelihood needs more than these counts."""
    if isinstance(data, Captures):
        return priors
    if data.new is None:
        return priors._replace(time=0.0, response=0.0)
    return priors._replace(heterogeneity=0.0) if data.frequencies is None else priors
