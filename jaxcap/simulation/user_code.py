"""A researcher's own method or generator, as part of the key of a compiled kernel."""

from typing import Any


class UserCode:
    """Equal only for one object in one run of a study, also after a trip to a worker.

    So its code is traced once a run: not for every chunk, and never taken on trust from an earlier run.
    """

    def __init__(self, value: Any, run: str = "") -> None:
        self.value, self.token = value, (id(value), run)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UserCode) and self.token == other.token

    def __hash__(self) -> int:
        return hash(self.token)
