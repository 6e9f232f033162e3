"""Capture histories as binomial trials on a logit scale: what the likelihood models have in common."""

from functools import reduce
from operator import mul
from typing import NamedTuple

from jaxcap.data.captures import Captures
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array, Numeric, divide, largest, namespace, portable, total
from jaxcap.engine.numerics.elementwise import softplus
from jaxcap.engine.status import Findings
from jaxcap.formula.design import Design, make_design
from jaxcap.formula.recipe import Recipe
from jaxcap.models.tallies import EMPTY_OCCASIONS, ONE_ANIMAL, ONE_OCCASION_WITH_CAPTURES

SECANT_STEPS = 4


class Trials(NamedTuple):
    """For one animal of each row. Occasions that the design does not tell apart are summed into one."""

    design: Design
    counts: Array
    #: 2 (up to first capture; after it) by occasions by rows: occasions exposed to capture, and captures.
    exposures: Array
    captures: Array
    #: How many occasions each entry along that axis stands for.
    span: Array
    #: Occasions dropped because nothing was caught.
    dropped: Array
    #: Where sites or sessions differ in their occasions, each row's own span: occasions by rows.
    trapped: Array | None = None

    @property
    def seen(self) -> Array:
        return self.counts.sum()

    @property
    def occasions(self) -> Array:
        """Those of the average animal."""
        return (
            self.span.sum() if self.trapped is None else divide(self.trapped.sum(0) @ self.counts, self.seen)
        )


def with_design(recipe: Recipe, data: Captures) -> Prepared:
    return Prepared(data.bare(), make_design(recipe, data))


def count_trials(prepared: Prepared, *, pool: bool) -> Trials:
    """With `pool`, animals that the design does not tell apart become one row holding their average."""
    data, design = prepared
    xp, used, counts = namespace(prepared), design.used, data.counts
    alike = design.occasion.shape[1] == design.animal.shape[1] == 1 and data.effort is None
    trapped = None if data.trapped is None else data.trapped.T * used[:, None]
    tables = _totals(data, used) if alike and not data.incomplete else _by_occasion(data, used)
    if alike and data.incomplete:
        tables, trapped = [x.sum(0)[None] for x in tables], None if trapped is None else trapped.sum(0)[None]
    if pool and design.animal.shape[2] == 1 and trapped is None and data.effort is None:
        tables, counts = [divide(table @ counts, data.seen)[:, None] for table in tables], data.seen[None]
    span, dropped = used.sum()[None] if alike else used, data.occasions - used.sum()
    return Trials(design, counts, xp.stack(tables[:2]), xp.stack(tables[2:]), span, dropped, trapped)


def _by_occasion(data: Captures, used: Array) -> list[Array]:
    """Exposures before and after first capture, then captures likewise: occasions by rows."""
    marked, caught, exposed = data.marked.T, data.histories.T, data.exposed.T * used[:, None]
    return [(1 - marked) * exposed, marked * exposed, (1 - marked) * caught, marked * caught]


def _totals(data: Captures, used: Array) -> list[Array]:
    """The same, summed over occasions."""
    xp = namespace(data, used)
    caught, later = data.histories.T, used.sum() - used.cumsum()
    again, times = largest(caught * later[:, None])[None], total(caught)[None]
    first = xp.minimum(times, 1.0)
    return [used.sum() - again, again, first, times - first]


def log_trials(logit: Array, captures: Array, exposures: Array) -> Array:
    """The log probability of a sequence with so many captures in so many exposures."""
    return captures * logit - exposures * softplus(logit)


def log_history(logits: Array, trials: Trials) -> Array:
    """For each row, the log probability of its history."""
    first, again = (log_trials(logits[z], trials.captures[z], trials.exposures[z]) for z in (0, 1))
    return total(first + again)


def log_missed(logits: Array, trials: Trials) -> Array:
    """For each row, the log probability of never being caught. A loss has no part in it, since it follows a capture."""
    return -total((trials.span[:, None] if trials.trapped is None else trials.trapped) * softplus(logits[0]))


@portable
def start_coefficients(trials: Trials) -> Array:
    """Moment estimates, which save a third of the search and keep it off the plateau at infinite N."""
    xp = namespace(trials)
    design, seen, occasions = trials.design, xp.maximum(trials.seen, 1.0), trials.occasions
    captures, exposures = trials.captures @ trials.counts, trials.exposures @ trials.counts
    again = (captures[1].sum() + 0.5) / (exposures[1].sum() + 1)
    has_response = design.response.sum() > 0
    # With no marked animal at large, only the wait for first capture says anything.
    has_response = has_response | (exposures[1].sum() == 0)
    first = xp.where(has_response, _from_waiting(exposures[0].sum() / seen, occasions), again)
    size = seen / (1 - (1 - first) ** xp.maximum(occasions, 1.0))
    first = xp.where(has_response, first, (captures.sum() + 0.5) / (size * occasions + 1))
    constant = design.intercept * logit(first) + design.response * design.free * (logit(again) - logit(first))
    if design.occasion.shape[1] != captures.shape[1] or captures.shape[1] == 1:
        return constant + _regression_start(trials, first, again) if captures.shape[1] == 1 else constant
    caught = captures.sum(0)
    size = _darroch(size, seen, caught)
    by_occasion = logit(xp.clip(caught, 0.1, size - 0.1) / size)
    levels = (design.timed * design.free)[:, None] * design.occasion
    rest = trials.span * (1 - levels.sum(0))
    reference = divide(rest @ by_occasion, rest.sum())
    timed = levels @ (by_occasion - reference) + design.intercept * reference
    return xp.where((levels.sum() > 0) & ~has_response, timed, constant)


def _darroch(guess: Array, seen: Array, caught: Array) -> Array:
    """The root of 1 − S/N = Π (1 − n/N), which is the estimate under t alone, by a few secant steps in 1/N."""
    xp = namespace(guess)

    def expected_excess(reciprocal: Array) -> Array:
        return (1 - reduce(mul, 1 - caught * reciprocal)) / reciprocal - seen

    old, new = 1 / guess, 0.97 / guess
    before = expected_excess(old)
    for _ in range(SECANT_STEPS if len(caught) <= 16 else 0):
        now = expected_excess(new)
        old, before, new = (
            new,
            now,
            xp.clip(new - divide(now * (new - old), now - before), 0.5 / guess, 1 / seen),
        )
    return 1 / new


def _regression_start(trials: Trials, first: Array, again: Array) -> Numeric:
    """For each centred covariate on its own: the residuals' regression on it, as a change of logit."""
    xp, columns, occasions = namespace(trials), trials.design.animal[:, 0], trials.occasions
    if columns.shape[1] == 1:
        return 0.0
    exposures = xp.stack([first, again])
    residuals = trials.captures[:, 0] - exposures[:, None] * trials.exposures[:, 0]
    missed = (1 - first) ** occasions
    # Counting only the animals seen makes their captures less variable.
    lost = missed / (1 - missed) * occasions * first * (occasions * first / (1 - missed) - (1 - first))
    spread = (exposures * (1 - exposures)) @ trials.exposures[:, 0] @ trials.counts - lost * trials.seen
    centred = (xp.abs(columns @ trials.counts) < 1e-6) * trials.design.before_capture
    return centred * xp.clip(
        divide(columns @ ((residuals[0] + residuals[1]) * trials.counts), spread), -0.7, 0.7
    )


def _from_waiting(mean_wait: Array, occasions: Array) -> Array:
    """Roughly the constant capture probability that gives this mean occasion of first capture."""
    xp = namespace(mean_wait, occasions)
    earliness = xp.clip(divide(occasions + 1 - 2 * mean_wait, occasions), 0.1, 0.9)
    # Cohen's approximate inverse of the Langevin function, for a truncated exponential.
    rate = 2 * earliness * (3 - earliness**2) / (1 - earliness**2) / xp.maximum(occasions, 1.0)
    return xp.minimum(-xp.expm1(-rate), 0.95)


def logit(probability: Array) -> Array:
    return namespace(probability).log(probability / (1 - probability))


def check_occasions(trials: Trials) -> Findings:
    return {
        ONE_OCCASION_WITH_CAPTURES: trials.span.sum() < 2,
        ONE_ANIMAL: trials.seen < 2,
        EMPTY_OCCASIONS: trials.dropped > 0,
    }
