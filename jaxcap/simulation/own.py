"""A researcher's own method or generator, as part of the key of a compiled kernel."""

from functools import lru_cache
from typing import Any
from uuid import uuid4


class Own:
    """Equal only for one and the same object, also after a trip to a worker.

    A method's own equality will not do: it ignores `prepare`, which a simulation traces, and a lambda
    unpickled twice is two functions, so a worker would compile for every chunk.
    """

    def __init__(self, value: Any, token: str) -> None:
        self.value, self.token = value, token

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Own) and self.token == other.token

    def __hash__(self) -> int:
        return hash(self.token)


def own(value: Any) -> Own:
    return _named(Own(value, str(id(value))))


@lru_cache(maxsize=256)
def _named(by_address: Own) -> Own:
    # The cache keeps the object alive, so its address is not reused while it is a key here.
    return Own(by_address.value, uuid4().hex)
