"""Groups of flags that a command takes as one parameter."""

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any

Command = Callable[..., Any]


def flag_group(
    name: str, flags: Sequence[inspect.Parameter], gather: Callable[..., Any]
) -> Callable[[Command], Command]:
    """A decorator that puts the flags in place of the parameter `name`, and passes it `gather` of those given.

    Where the command has a parameter of the same name as a flag, the command's own is kept.
    """

    def decorate(command: Command) -> Command:
        own = inspect.signature(command).parameters
        added = [flag.replace(kind=flag.KEYWORD_ONLY) for flag in flags if flag.name not in own]

        @functools.wraps(command)
        def run(**arguments: Any) -> Any:
            given = {flag.name: x for flag in added if (x := arguments.pop(flag.name)) is not None}
            return command(**arguments, **{name: gather(**given)})

        parameters = [*(parameter for key, parameter in own.items() if key != name), *added]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def flags_of(record: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(record).parameters.values())
