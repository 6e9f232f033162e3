"""Where data came from."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)
class Source:
    """What a reader found. For messages and reports only: JAX transforms drop it."""

    name: str = "data"
    layout: str = ""
    #: Role to column names, such as {"occasions": ("y1", "y2"), "count": ("freq",)}.
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    #: Columns that could not be read as covariates, each with the message for whoever asks for it.
    withheld: dict[str, str] = field(default_factory=dict)
    #: For each row of the data: its line in the file, and its animal's id.
    lines: Any = None
    ids: Any = None
