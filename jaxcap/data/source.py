"""Where data came from."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)
class Source:
    """What a reader found. For messages and reports only: JAX transforms drop it.

    Attributes:
        name: the file's name, or the data set's.
        layout: how the data were laid out, such as "wide" or "long".
        columns: role to column names, such as {"occasions": ("y1", "y2"), "count": ("freq",)}.
        notes: what was assumed or left out in reading.
        withheld: columns that could not be read as covariates, each with the message for whoever asks for it.
        lines: for each row of the data, its line in the file.
        ids: for each row of the data, its animal's id.
        by: the columns that divide the data into populations, if the reader was told or found them.
        area: the area sampled, for densities: one number, or one for each row of the data.
        absent: the groups that the file names but that have no data: their labels, with the reason.

    Example:
        >>> jc.dataset("deermice").source.layout
        'wide'
    """

    name: str = "data"
    layout: str = ""
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    withheld: dict[str, str] = field(default_factory=dict)
    lines: Any = None
    ids: Any = None
    by: tuple[str, ...] = ()
    area: Any = None
    absent: dict[tuple[str, ...], str] = field(default_factory=dict)
