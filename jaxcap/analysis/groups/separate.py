"""A fit for each group."""

from collections import defaultdict
from dataclasses import replace
from math import nan
from typing import Unpack

import numpy as np
import pandas as pd

from jaxcap.analysis.fit import Task, fit_each, fit_with, task_of
from jaxcap.analysis.groups.division import By, Division, divide, read_by
from jaxcap.analysis.groups.results import MAX_COVARIANCE, Group, Groups, known_areas, with_absent
from jaxcap.analysis.groups.shared import share_out
from jaxcap.analysis.groups.totals import total_of
from jaxcap.analysis.result import Fit
from jaxcap.analysis.settings import FitOptions, Settings
from jaxcap.data.protocol import area_of, is_data, source_of
from jaxcap.engine.method import Method
from jaxcap.engine.status import Status
from jaxcap.engine.uncertainty.intervals import critical_value
from jaxcap.errors import InputError
from jaxcap.io.read import Readable
from jaxcap.io.table.words import listing

MANY_GROUPS = 20
SHARED_BIAS = (
    f"Over more than {MANY_GROUPS} groups, a small bias in each can outweigh the total's standard error. "
    "Where they are alike in catchability, one shared model gives a sounder total."
)


def fit_groups(
    data: Readable,
    method: str | Method = "auto",
    column: By = None,
    *,
    shared: bool = False,
    **options: Unpack[FitOptions],
) -> Groups:
    """Estimate the size of each group, such as each site or sex.

    Args:
        data: capture histories, counts of several populations, or anything that `read` takes, such as a path.
        method: as for `fit`.
        column: the column that divides the animals, such as "sex", or a list of several. Not needed if `read`
            was given it, or if a table has a population in each row.
        shared: whether to fit one model to all the groups, in place of each on its own.
        **options: `se`, `resamples`, `interval`, `level`, `seed` and `overdispersion`, as for `fit`.

    Returns:
        `Groups`, with an estimate for each group and their total.

    Example:
        >>> sexes = jc.fit_groups(jc.dataset("deermice"), "huggins ~ 1", "sex", interval="log")
        >>> sexes.fits["f"].seen, sexes.fits["m"].seen
        (17.0, 21.0)
    """
    settings, division = Settings(**options), divide(read_by(data, column), column)
    if not is_data(data):
        # The caller has not seen what the reader assumed.
        division = division._replace(notes=(*source_of(division.data).notes, *division.notes))
    if not shared:
        return fit_apart(division, method, settings)
    joined = division.joined()
    return share_out(fit_with(joined.data, for_sharing(method, division), settings), joined)


def for_sharing(method: str | Method, division: Division) -> str | Method:
    """`auto` stands for the model that the data recommend for all their groups together, if they have one."""
    return getattr(division.data, "recommended_shared", method) if method == "auto" else method


def tasks_of(division: Division, method: str | Method) -> list[Task | InputError]:
    """A method that suits no group is refused. If it suits some, the others are failures."""

    def attempt(data: object) -> Task | InputError:
        try:
            return task_of(data, method)
        except InputError as error:
            return error

    tasks = list(map(attempt, division.apart()))
    if not any(isinstance(task, Task) for task in tasks):
        raise tasks[0]  # type: ignore[misc]
    return tasks


def fit_apart(division: Division, method: str | Method, settings: Settings) -> Groups:
    names, tasks = division.names, tasks_of(division, method)
    able = {place: task for place, task in enumerate(tasks) if isinstance(task, Task)}
    seeded = [replace(settings, seed=(settings.seed + place) % 2**63) for place in able]
    fits = dict(zip((names[place] for place in able), fit_each(list(able.values()), seeded), strict=True))
    apart = division.apart() if len(able) < len(tasks) else [fit.data for fit in fits.values()]
    groups = tuple(
        Group(name, fit.seen, fit.status, fit.abundance, fit.se, *fit.interval(), fit.reason)
        if (fit := fits.get(name))
        else Group(name, float(data.seen), Status.INSUFFICIENT_DATA.label, nan, nan, nan, nan, str(task))
        for name, data, task in zip(names, apart, tasks, strict=True)
    )
    covariance = None
    if len(groups) <= MAX_COVARIANCE:
        covariance = pd.DataFrame(np.diag([group.se**2 for group in groups]), names, names)
    biased = any(fit.fitted.method.biased for fit in fits.values())
    total = total_of(groups, critical_value(settings.level), biased=biased)
    many = len(groups) > MANY_GROUPS and np.isfinite(total.abundance)
    notes = (*division.notes, *_notes_of(fits), *([SHARED_BIAS] if many else []))
    found = Groups(
        next(iter(fits.values())).method,
        ",".join(division.columns),
        settings.level,
        groups,
        total,
        covariance,
        fits,
        notes,
        pd.DataFrame(division.labels, columns=list(division.columns)),
        known_areas([area_of(data) for data in apart]),
    )
    return with_absent(found, source_of(division.data))


def _notes_of(fits: dict[str, Fit]) -> list[str]:
    about = defaultdict(list)
    for name, fit in fits.items():
        for note in fit.notes:
            about[note].append(name)
    return [note if len(names) == len(fits) else f"{listing(names)}: {note}" for note, names in about.items()]
