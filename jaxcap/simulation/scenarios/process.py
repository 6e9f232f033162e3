"""What generates a scenario's data, apart from its name and from how the data are analysed."""

import json
from collections.abc import Callable
from functools import lru_cache
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np

from jaxcap.simulation.scenarios.populations import Numbers, Sampler


class Process(NamedTuple):
    sampler: Sampler
    #: The true abundance.
    size: float
    #: The checked settings as canonical JSON, so that one scenario written two ways is one scenario.
    settings: str
    #: (sampler, settings, random state) to the sampler's arrays. They can be large, so are made when needed.
    make_numbers: Callable[[Any, Any, np.random.RandomState], Numbers]


def canonical(value: Any) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"))


@lru_cache(maxsize=8)
def numbers_and_key(process: Process, seed: int) -> tuple[Numbers, np.ndarray]:
    words = np.frombuffer(sha256(f"{seed}:{process.settings}".encode()).digest(), "<u4").astype(np.uint32)
    # NumPy keeps the stream of RandomState, unlike that of Generator, the same in every release.
    random = np.random.RandomState(words[2:])
    return process.make_numbers(process.sampler, json.loads(process.settings), random), words[:2]
