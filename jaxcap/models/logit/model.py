"""What a formula gives `huggins` and `full` alike: their names, and their hooks."""

from dataclasses import replace
from functools import partial

import numpy as np

from jaxcap.catalogue import REFERENCES
from jaxcap.data import rows
from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.engine.likelihood import Likelihood, Structure
from jaxcap.formula.design import before_capture, raw_parts
from jaxcap.formula.recipe import Recipe
from jaxcap.models.logit import fitted
from jaxcap.models.logit.full_counts import BY_EFFORT, has_losses, outline
from jaxcap.models.logit.latent import LINK, labels
from jaxcap.models.logit.plot import figures
from jaxcap.models.logit.prediction import Predictor
from jaxcap.models.matching import matching
from jaxcap.models.redrawing import animals_of
from jaxcap.models.safeguards import are_removals, safeguarded

#: Designs are compared on about this many rows. A model that is nested passes on any of them.
ROWS_COMPARED = 5000
MODELLED = {
    "lost": "Animals lost on capture were at risk only until then. N is the number at the start, and includes them.",
    "trapped": "Each animal was at risk only on the occasions when its site or session was trapped.",
    "effort": BY_EFFORT,
}


def described(method: Likelihood, recipe: Recipe, data: Captures | Counts, *cautions: str) -> Likelihood:
    method = replace(
        method,
        classic=recipe.classic,
        labels=labels(recipe),
        notes=(*recipe.notes, *([LINK] if recipe.latent else []), *method.notes),
        references=(REFERENCES["link"],) if recipe.latent else (),
        covariates=recipe.covariates,
        structure=partial(structure, recipe),
    )
    if isinstance(data, Captures):
        told = [MODELLED[name] for name in data.incomplete if name == "effort" or not are_removals(data)]
        method = replace(method, allows=tuple(MODELLED), notes=(*method.notes, *told))
        if data.effort is None:
            method = replace(method, predict=Predictor(recipe), figures=figures)
    if not (data.incomplete if isinstance(data, Captures) else has_losses(data)):
        occasions = int(np.array(data.occasions))
        method = replace(
            method,
            expected=partial(fitted.expected, occasions=occasions),
            observed=partial(fitted.observed, occasions=occasions),
            draw=partial(fitted.draw, occasions=occasions),
            draw_from=animals_of,
        )
    method = safeguarded(method, recipe.effects, data, *cautions)
    if isinstance(data, Captures) and (data.trapped is not None or data.effort is not None):
        return replace(method, matching=None)
    plain = not recipe.latent and [found.role for found in recipe.variables] in ([], ["t"], ["b"])
    return replace(method, matching=partial(matching, recipe.effects, data)) if plain else method


def structure(recipe: Recipe, data: Captures | Counts) -> Structure:
    data = rows.unpad(data) if isinstance(data, Captures) else outline(data)
    # Sorted, so that two files with the same animals in different orders give the same matrix.
    order = np.lexsort([*(x for _, x in sorted(data.covariates.items()) if x.ndim == 1), *data.histories.T])
    data = rows.select(data, order[:: 1 + data.histories.size // ROWS_COMPARED])
    animal, occasion = raw_parts(recipe, data)
    shape = (len(recipe.columns), *data.histories.T.shape)
    again = np.broadcast_to(animal * occasion[:, :, None], shape).reshape(shape[0], -1).T
    classes = int(recipe.latent[1:] or 1)
    return Structure(np.vstack([again * before_capture(recipe), again]), classes, recipe.latent == "h")
