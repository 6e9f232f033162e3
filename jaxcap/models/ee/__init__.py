"""The optimal estimating equations of Chao, Yip, Lee and Chu (2001), for any sum of t, b and h.

    Σ_k D_kᵀ V_k⁻¹ g_k = 0,    g_k = (u_k − (N − M*_k) α_k,  m_k − M*_k φ α_k)

M*_k is the number of marked animals, weighted by how catchable they are; φ multiplies the chance of
capture once an animal is marked. The seven models share three kernels: `without_response` has h, and t
with t + h; `with_response` has the four with b.

Departures from the paper: the counts inside a sample coverage are at least ½, so that no weight is
infinite; γ² of b + h has the factor t that the print lacks; under t, occasions with no captures are left
out; a root with a negative weight is a failure; standard errors come from the implicit derivative.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.engine.method import Method
from jaxcap.errors import NotApplicableError
from jaxcap.models import tallies
from jaxcap.models.ee import with_response, without_response
from jaxcap.models.ee.sequence import Effects
from jaxcap.models.formula.spec import Spec

MODELS = ("t", "b", "h", "tb", "th", "bh", "tbh")


def _check_counts(spec: Spec, letters: str, data: Any) -> None:
    if letters in ("h", "th") or not isinstance(data, Counts):
        raise NotApplicableError(f"'{spec.text}' needs individual capture histories.")
    tallies.require(spec, data, *(["new"] if letters == "b" else ["caught", "new"]))
    if "h" in letters:
        tallies.require(spec, data, "frequencies")
        tallies.refuse_tail(spec, data)
    if "t" not in letters:
        tallies.refuse_effort(spec, data)
    if data.released is not None:
        raise NotApplicableError(
            f"'{spec.text}' assumes that every animal was released. If so, leave out released; "
            "if not, use 'schnabel'."
        )


def _door(letters: str, data: Captures | Counts) -> Method:
    if letters == "h":
        return without_response.HETEROGENEOUS
    module = with_response if "b" in letters else without_response
    # Summary counts say nothing of how γ varies with u and m, so under h there is no sandwich.
    has_sandwich = isinstance(data, Counts) and "h" not in letters
    return replace(module.ITERATED, meat=module.meat if has_sandwich else None)


def build(spec: Spec, data: Any) -> Method:
    spec.allow()
    letters = spec.effects(MODELS, "h")
    if not isinstance(data, Captures):
        _check_counts(spec, letters, data)
    removals = isinstance(data, Counts) and data.caught is None
    keep = tallies.with_removals if removals else tallies.with_everything
    return replace(
        _door(letters, data),
        classic=f"M{letters}",
        prepare=partial(keep, Effects(np.bool_("t" in letters), np.bool_("h" in letters))),
        labels={"phi": () if removals else ("phi",), "cv": ("cv",) if "h" in letters else ()},
        individual=False,
    )
