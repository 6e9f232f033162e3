"""How a family plugs a design of its own into study files."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax

from jaxcap.engine.numerics.arrays import Array
from jaxcap.simulation.scenarios.generated import blank_draw, parameter_arrays, shapes_of
from jaxcap.simulation.scenarios.populations import Numbers
from jaxcap.simulation.scenarios.process import Process, canonical

Settings = dict[str, Any]


class Survey(NamedTuple):
    #: Those that a scenario may have, beside `size`.
    keys: tuple[str, ...]
    #: (scenario, size) to the checked parameters. Flags among them are static.
    read: Callable[[Settings, int], Settings]
    #: (key, size, **parameters) to one data set. Pure.
    sample: Callable[..., Any]
    #: From the parameters to further static arguments of `sample`, which change no result.
    shape: Callable[[Settings], Settings] | None = None

    def process(self, design: str, given: Settings, size: int) -> Process:
        checked = self.read(given, size)
        flags = {name: value for name, value in checked.items() if isinstance(value, bool)}
        parameters = {"size": size} | {name: value for name, value in checked.items() if name not in flags}
        static = flags | (self.shape(parameters) if self.shape else {})
        sampler = Surveyed(self.sample, shapes_of(parameters), tuple(static.items()))
        return Process(
            sampler, size, canonical({"design": design, "parameters": parameters, **flags}), parameter_arrays
        )


@dataclass(frozen=True)
class Surveyed:
    sample: Callable[..., Any]
    shapes: tuple[tuple[str, tuple[int, ...]], ...]
    static: tuple[tuple[str, int], ...]

    def draw(self, numbers: Numbers, key: jax.Array, scenario_key: Array) -> Any:
        return self.sample(key, **numbers, **dict(self.static))

    def assemble(self, numbers: Numbers, drawn: Any) -> Any:
        return drawn

    def template(self) -> Any:
        return blank_draw(self, self.shapes)
