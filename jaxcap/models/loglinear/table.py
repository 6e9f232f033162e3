"""From a formula over lists to the arrays of a log-linear model."""

import ast
from typing import NamedTuple

import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.data.rows import round_up
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array, namespace
from jaxcap.errors import InputError, NotApplicableError, suggest
from jaxcap.formula.design import MIN_COLUMNS
from jaxcap.formula.spec import Spec

MAX_LISTS = 128
#: Only the lists in interactions have their combinations written out, 2^12 at most.
MAX_LINKED = 12
MAX_EFFECTS = 256
MIN_CELLS = 16


class Effects(NamedTuple):
    """The terms of a formula. Lists are numbered from 0."""

    names: tuple[str, ...]
    #: Lists with a main effect of their own; the others share one.
    own: tuple[int, ...]
    interactions: tuple[tuple[int, ...], ...]
    darroch: bool

    @property
    def shared(self) -> list[int]:
        return [j for j in range(len(self.names)) if j not in self.own]

    @property
    def linked(self) -> list[int]:
        return sorted({j for term in self.interactions for j in term})

    @property
    def labels(self) -> tuple[str, ...]:
        terms = [*((j,) for j in self.own), *self.interactions]
        named = (":".join(self.names[j] for j in term) for term in terms)
        return (*(["shared"] if self.shared else []), *named, *(["h"] if self.darroch else []))


class Table(NamedTuple):
    """The design, in parts that grow with the number of lists and not with the number of histories."""

    #: Effects by lists: what being on a list adds to each column, and the lists in each interaction.
    main: Array
    members: Array
    #: Per effect: 1.0 for Darroch's term; whether it is estimated.
    darroch: Array
    free: Array
    #: Each combination of the linked lists, the empty one first; and 0.0 for a row that is padding.
    cells: Array
    possible: Array
    #: Per list: 1.0 if it is in the model; 1.0 if it is also in no interaction.
    used: Array
    loose: Array


def columns(histories: Array, table: Table) -> Array:
    """The design rows of histories, without an intercept."""
    order = table.members.sum(1)[None, :]
    on_all = (histories @ table.members.T == order) & (order > 0)
    times = histories.sum(1, keepdims=True)
    return histories @ table.main.T + on_all + times**2 / 2 * table.darroch[None, :]


def read_effects(spec: Spec, data: Captures) -> Effects:
    names, terms = data.names, spec.terms(default="t")
    if len(names) > MAX_LISTS:
        raise NotApplicableError(
            f"'{spec.text}' takes at most {MAX_LISTS} lists; these data have {len(names)}."
        )
    if not terms.intercept:
        raise InputError(f"'{spec.text}' needs its intercept, which is the log of the number unseen.")
    plain = {word for word in "th" if (word,) in terms.terms}
    if clash := sorted(plain & set(names)):
        raise InputError(
            f"The data have a list '{clash[0]}', which clashes with the model term {clash[0]}. "
            f"Write Q('{clash[0]}') for the list and term({clash[0]}) for the model term."
        )
    plain |= {word for word in "th" if (f"term({word})",) in terms.terms}
    listed = dict.fromkeys(
        tuple(sorted({_list_number(factor, data) for factor in term}))
        for term in terms.terms
        if term not in [("t",), ("h",), ("term(t)",), ("term(h)",)]
    )
    own = tuple(j for j in range(len(names)) if "t" in plain or (j,) in listed)
    effects = Effects(names, own, tuple(term for term in listed if len(term) > 1), "h" in plain)
    _require_size(spec.text, effects)
    return effects


def list_named(factor: str, data: Captures) -> int | None:
    name, names = _unquoted(factor), data.names
    matches = [j for j, other in enumerate(names) if other == name]
    matches = matches or [j for j, other in enumerate(names) if other.casefold() == name.casefold()]
    return matches[0] if len(matches) == 1 else None


def _list_number(factor: str, data: Captures) -> int:
    if (number := list_named(factor, data)) is not None:
        return number
    name, names = _unquoted(factor), data.names
    if name in ("t", "h"):
        raise InputError(f"In a log-linear model {name} cannot be in an interaction. Name the lists instead.")
    if name in ("b", "h2", "h3", *data.occasion_covariates):
        raise InputError(
            f"A log-linear model takes only lists, t, h and covariates of the individuals. For '{name}' use 'huggins'."
        )
    raise InputError(f"There is no list '{name}'. {suggest(name, [*names, 't', 'h'])}")


def _unquoted(factor: str) -> str:
    try:
        match ast.parse(factor.strip(), mode="eval").body:
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str() as name)], keywords=[]):
                return name
    except (SyntaxError, RecursionError, ValueError):
        pass
    return factor


def _require_size(name: str, effects: Effects) -> None:
    if len(effects.linked) > MAX_LINKED:
        raise InputError(
            f"'{name}' has {len(effects.linked)} lists in interactions; the limit is {MAX_LINKED}. "
            "The term h gives every pair the same interaction, and has no such limit."
        )
    if len(effects.labels) > MAX_EFFECTS:
        raise InputError(f"'{name}' makes {len(effects.labels):,} parameters; the limit is {MAX_EFFECTS}.")


def with_table(effects: Effects, data: Captures) -> Prepared:
    """Padded data get a table of standard size, so that formulas share a kernel."""
    xp, lists, padded = namespace(data), data.histories.shape[1], data.sampled is not None
    count = len(effects.labels)
    size = round_up(count, MIN_COLUMNS) if padded else count
    mains = [lists for lists in [effects.shared, *([j] for j in effects.own)] if lists]
    main = _indicators(mains, size, lists)
    members = _indicators([[]] * len(mains) + [list(term) for term in effects.interactions], size, lists)
    own, linked = _indicators([list(effects.own), effects.linked], 2, lists)
    # An empty list with its own effect has a probability of exactly 0, and tells nothing of the rest.
    used = data.real_occasions * (1 - own * (data.counts @ data.histories == 0))
    darroch = (np.arange(size) == count - 1) * float(effects.darroch)
    free = (main @ used > 0) | ((members.sum(1) > 0) & (members @ (1 - used) == 0)) | (darroch > 0)
    cells, real = _cells(effects.linked, lists, MIN_CELLS if padded else 1)
    possible = xp.where(cells @ (1 - used) == 0, real, 0.0)
    table = Table(main, members, darroch, free, cells, possible, used, used * (1 - linked))
    return Prepared(data.bare(), table)


def _indicators(sets: list[list[int]], size: int, lists: int) -> Array:
    table = np.zeros((size, lists))
    for row, members in enumerate(sets):
        table[row, members] = 1.0
    return table


def _cells(linked: list[int], lists: int, fewest: int) -> tuple[Array, Array]:
    numbers = np.arange(max(2 ** len(linked), fewest))
    cells = np.zeros((len(numbers), lists))
    cells[:, linked] = (numbers[:, None] >> np.arange(len(linked))[None, :]) & 1
    return cells, (numbers < 2 ** len(linked)) * 1.0
