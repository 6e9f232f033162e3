"""The optimal estimating equations of Chao, Yip, Lee and Chu (2001), for any sum of t, b and h.

    Σ_k D_kᵀ V_k⁻¹ g_k = 0,    g_k = (u_k − (N − M*_k) α_k,  m_k − M*_k φ α_k)

M*_k is the number of marked animals, weighted by how catchable they are; φ multiplies the probability of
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
from jaxcap.errors import InputError, NotApplicableError
from jaxcap.formula.spec import Spec
from jaxcap.models import tallies
from jaxcap.models.ee import with_response, without_response
from jaxcap.models.ee.sequence import Effects
from jaxcap.models.safeguards import BIASED, safeguarded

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


def _method(letters: str, iterated: bool, data: Captures | Counts) -> Method:
    if letters == "h":
        return without_response.ITERATED_CV if iterated else without_response.HETEROGENEOUS
    module = with_response if "b" in letters else without_response
    # Summary counts say nothing of how γ varies with u and m, so under h there is no sandwich.
    has_sandwich = isinstance(data, Counts) and "h" not in letters
    return replace(module.ITERATED, meat=module.meat if has_sandwich else None)


def _labels(letters: str, removals: bool, occasions: int) -> dict[str, tuple[str, ...]]:
    """The kernels are shared, so this hides what a model does not have."""
    each = tuple(map(str, range(1, occasions + 1)))
    under_h = {"cv": ("cv",), "weighted_marked": each, "coverage": each}
    labels = {"phi": () if removals else ("phi",), "occasion_probabilities": each if "t" in letters else ()}
    return labels | (under_h if "h" in letters else dict.fromkeys(under_h, ()))


def build(spec: Spec, data: Any) -> Method:
    spec.allow("iterate_cv")
    letters, iterated = spec.effects(MODELS, "h"), spec.choice("iterate_cv", (True, False), False)
    if iterated and "h" not in letters:
        raise InputError(f"'{spec.text}' has no CV to iterate: that needs the term h.")
    if not isinstance(data, Captures):
        _check_counts(spec, letters, data)
    removals = isinstance(data, Counts) and data.caught is None
    occasions = np.shape(data.histories if isinstance(data, Captures) else np.asarray(data.new))[-1]
    keep = tallies.with_removals if removals else tallies.with_everything
    method = replace(
        _method(letters, iterated, data),
        classic=f"M{letters}",
        prepare=partial(keep, Effects(*map(np.asarray, ("t" in letters, "h" in letters, iterated)))),
        labels=_labels(letters, removals, occasions),
        individual=False,
    )
    return safeguarded(method, letters, data, *([BIASED] if "h" in letters else []))
