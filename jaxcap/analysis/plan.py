"""What an analysis will fit. All is resolved first, so that a mistyped method is refused before any work."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from jaxcap.analysis.fit import Task, task_of
from jaxcap.analysis.follow_up import Request
from jaxcap.analysis.groups.division import Division, divide
from jaxcap.analysis.groups.separate import for_sharing, tasks_of
from jaxcap.analysis.groups.shared import require_sharing
from jaxcap.data.populations import Populations
from jaxcap.data.protocol import source_of
from jaxcap.engine.method import Method
from jaxcap.errors import InputError, NotApplicableError


class ByGroup(NamedTuple):
    method: str | Method
    #: The place of the task that fits all the groups together, if they share a model.
    shared: int | None


class Plan(NamedTuple):
    data: Any
    #: The fits of all the data together.
    tasks: list[Task]
    #: Whether the user named the methods.
    by_name: bool
    division: Division | None = None
    by_group: Sequence[ByGroup] = ()


def make_plan(data: Any, asked: Sequence[str | Method], request: Request) -> Plan:
    if request.by or source_of(data).by:
        plan = _of_groups(divide(data, request.by), asked, request.shared)
    elif request.shared:
        raise InputError("--shared needs --by COLUMN, or a table with a population in each row.")
    else:
        plan = Plan(data, [task_of(data, method) for method in asked] or _standard(data), bool(asked))
    request.check(len(plan.tasks) if asked else 0)
    return plan


def _standard(data: Any) -> list[Task]:
    tasks = []
    for method in getattr(data, "default_methods", list)():
        with suppress(InputError):
            tasks.append(task_of(data, method))
    if not tasks:
        raise NotApplicableError(
            f"There are no default methods for a {type(data).__name__}. Name the ones to fit."
        )
    return tasks


def _of_groups(division: Division, asked: Sequence[str | Method], shared: bool) -> Plan:
    data, of_counts = division.data, isinstance(division.data, Populations)
    # No one area belongs to all the groups.
    pooled = (
        replace(data, source=replace(data.source, area=None)) if source_of(data).area is not None else data
    )
    tasks = [] if asked or of_counts or shared else _standard(pooled)
    if shared and not (asked or of_counts):
        raise InputError("--shared needs a model such as huggins or full, named with -m.")
    by_group = []
    # Of the standard methods only the last, which is the one recommended, is fitted to each group.
    for method in asked or [tasks[-1].method.name if tasks else "auto"]:
        if task := _shared_task(division, method, shared):
            by_group.append(ByGroup(method, len(tasks)))
            tasks.append(task)
            continue
        by_group.append(ByGroup(method, None))
        if asked and not of_counts:
            try:
                tasks.append(task_of(pooled, method))
            except NotApplicableError:
                tasks_of(division, method)  # It may suit the groups, though not all together.
    return Plan(data, tasks, bool(asked), division, by_group)


def _shared_task(division: Division, method: str | Method, shared: bool) -> Task | None:
    """A formula that names a group's column, or for counts any covariate of sites, means one model for all."""
    if not shared and isinstance(method, str) and "~" not in method:
        return None
    data = None
    try:
        data = division.joined().data
        if source_of(data).area is not None:
            data = replace(data, source=replace(data.source, area=None))
        task = task_of(data, for_sharing(method, division))
    except InputError as error:
        if shared:
            raise
        if data is not None and isinstance(division.data, Populations):
            try:
                tasks_of(division, method)
            except InputError:
                raise error from None  # Only here were the sites' covariates at hand.
        return None
    named = set(task.method.covariates)
    if not (shared or named & set(division.columns) or (named and isinstance(division.data, Populations))):
        return None
    require_sharing(task.method)
    return task
