"""Summary counts as binomial trials, for the full likelihood: per occasion, removals, or frequencies."""

import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.data.summary import summarise
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import divide, namespace, portable
from jaxcap.errors import NotApplicableError
from jaxcap.formula.design import make_design
from jaxcap.formula.recipe import Recipe
from jaxcap.models.logit.latent import Latent
from jaxcap.models.logit.marginal import Inputs, Model, of_histories
from jaxcap.models.logit.trials import Trials

BY_EFFORT = "The chance of capture is 1 − exp(−q × effort); the parameters are those of log q."


def outline(data: Counts) -> Captures:
    """One history that shows a formula the occasions, and which of them had captures."""
    xp = namespace(data)
    caught = data.new if data.caught is None else data.caught
    history = np.ones(1) if caught is None else (caught > 0) * 1.0
    # Marking the occasions as sampled gives every formula one shape, and so one kernel.
    sampled = np.ones(history.size)
    return Captures(history[None, :], xp.reshape(data.seen, (1,)), sampled=sampled, source=data.source)


def require_counts(name: str, recipe: Recipe, data: Counts) -> None:
    """Refuse a formula that these counts cannot support."""
    if not recipe.latent and data.new is not None:
        if data.caught is None and recipe.has("t"):
            raise NotApplicableError(
                f"'{name}' cannot be fitted to removals: with a free probability for each pass, any "
                "population fits. Use 'full ~ 1', with effort if it varied."
            )
    elif recipe.variables:
        needs = "" if recipe.latent else ", or counts for each occasion"
        raise NotApplicableError(f"'{name}' needs individual capture histories{needs}.")
    elif any(x is not None for x in (data.tail, data.effort)) or has_losses(data) or data.frequencies is None:
        raise NotApplicableError(
            f"'{name}' needs capture histories, or capture frequencies with no pooled tail from a study "
            "with equal effort and no losses."
        )
    elif data.occasions is None:
        raise NotApplicableError(f"'{name}' needs the number of occasions beside the frequencies.")


def has_losses(data: Counts) -> bool:
    return data.released is not None and bool(np.any(data.released != data.caught))


def about_counts(recipe: Recipe, data: Counts) -> tuple[str, ...]:
    notes = {
        "Removed animals are never caught again, so b has no effect.": data.caught is None
        and recipe.has("b"),
        BY_EFFORT: data.effort is not None,
    }
    return tuple(note for note, holds in notes.items() if holds)


def with_model_of_counts(recipe: Recipe, latent: Latent | None, data: Counts) -> Prepared:
    if latent is not None or data.new is None:
        data = data.only_frequencies()
    else:
        data = Counts(data.caught, data.new, data.released, data.effort, occasions=data.occasions)
    design = make_design(recipe, outline(data))
    if data.caught is None:
        design = design._replace(free=design.free & (design.before_capture > 0))
    if data.effort is not None:
        design = design._replace(used=design.used * (data.effort > 0))
    return Prepared(data, Model(design, latent))


@portable
def inputs_of(prepared: Prepared) -> Inputs:
    if isinstance(prepared.data, Captures):
        return of_histories(prepared)
    return _of_frequencies(*prepared) if prepared.data.new is None else _of_occasions(*prepared)


def _of_occasions(data: Counts, model: Model) -> Inputs:
    """One row, the average animal. Those lost on capture are exposed no further."""
    xp, summary, used = namespace(data), summarise(data), model.design.used
    waiting = summary.seen - summary.new.cumsum() + summary.new
    none = xp.zeros_like(waiting)
    marked, recaptured = (none, none) if data.caught is None else (summary.marked, summary.recaptured)
    exposures, captures = (
        divide(xp.stack(pair) * used[None, :], summary.seen)[:, :, None]
        for pair in ((waiting, marked), (summary.new, recaptured))
    )
    trials = Trials(model.design, summary.seen[None], exposures, captures, used, used.size - used.sum())
    return Inputs(
        trials, effort=None if data.effort is None else xp.where(used > 0, data.effort, 1.0)[:, None]
    )


def _of_frequencies(data: Counts, model: Model) -> Inputs:
    """A row for each number of captures. Without t or b their order is of no account, so one comes first."""
    assert data.frequencies is not None
    xp = namespace(data)
    occasions = xp.asarray(data.occasions, float)
    first = xp.ones(data.frequencies.size)
    exposures = xp.stack([first, first * (occasions - 1)])[:, None, :]
    captures = xp.stack([first, xp.minimum(first.cumsum(), occasions) - 1])[:, None, :]
    trials = Trials(model.design, data.frequencies, exposures, captures, occasions[None], xp.zeros(()))
    return Inputs(trials, model.latent)
