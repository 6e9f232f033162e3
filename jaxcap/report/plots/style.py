"""What the plots share: colours, axes, and labels that are never read as mathematics."""

from collections.abc import Sequence
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxcap.errors import InputError
from jaxcap.report.blocks import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes

#: Told apart with any colour vision, and by marker in grey print.
BLUE, ORANGE, GREEN, PALE = "#1f5f8b", "#c2571a", "#2a7f62", "#b5d0e3"
GREY, RULE = "#66707a", "#e3e7eb"
SERIES = ((BLUE, "o"), (ORANGE, "s"), (GREEN, "^"))
VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}
REFERENCE: dict[str, Any] = {"color": GREY, "linewidth": 0.9, "linestyle": (0, (4, 3))}
#: Inches for a row with a label of one line, and for the axis beneath the rows.
ROW, MARGIN = 0.205, 0.75


def require(value: Any, kind: Any, wanted: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"This plot needs {wanted}, not a {type(value).__name__}.")


def axes(ax: "Axes | None", height: float = 3.0) -> "Axes":
    """The axes to draw on. Only our own are resized."""
    from jaxcap.report.plots.standalone import Standalone, figure_of, new_axes

    ax = new_axes() if ax is None else ax
    if isinstance(ax, Standalone) and not ax.has_data():
        figure_of(ax).set_figheight(height)
    ax.set_axisbelow(True)
    return ax


def label(words: Any, width: int = 44, lines: int = 2) -> str:
    """A user's text, wrapped. A long one loses its middle, because names often differ at the end."""
    shown, most = printable(str(words)), width * lines - 6 * (lines - 1)
    if len(shown) > most:
        shown = f"{shown[: most // 2]}…{shown[1 - most // 2 :]}"
    return fill(shown, width, break_on_hyphens=False)


def is_wide(ax: "Axes") -> bool:
    return ax.bbox.width / ax.figure.dpi > 4


def label_rows(ax: "Axes", names: Sequence[str], heights: Any = 1.0) -> np.ndarray:
    """Make the y axis a list, read downwards, and give each row's position."""
    labels = [label(name, *((40, 2) if is_wide(ax) else (21, 4))) for name in names]
    heights = np.maximum(heights, [1 + 0.75 * words.count("\n") for words in labels])
    places, total = np.cumsum(heights) - heights / 2, float(heights.sum())
    axes(ax, MARGIN + ROW * (total + 0.6))
    ax.set_yticks(places, labels, **VERBATIM)
    ax.set_ylim(total + 0.3, -0.3)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(axis="x", color=RULE)
    return places


def remark(ax: "Axes", words: str, place: float, *, outside: bool = False, color: str = GREY) -> None:
    """Small print at the right-hand end of a row."""
    ax.annotate(
        words,
        (1, place),
        (6 if outside else -8, 0),
        xycoords=ax.get_yaxis_transform(),
        textcoords="offset points",
        ha="left" if outside else "right",
        va="center",
        color=color,
        fontsize="small",
        bbox=None if outside else {"facecolor": ax.get_facecolor(), "edgecolor": "none", "pad": 1},
    ).set_in_layout(outside)


def legend(ax: "Axes", entries: Sequence[tuple[Any, str]], columns: int = 1) -> None:
    """Above the axes. Labels are set afterwards, since matplotlib drops those that start with `_`."""
    made = ax.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        borderpad=0,
        labelspacing=0.3,
        fontsize="small",
    )
    for shown, (_, words) in zip(made.get_texts(), entries, strict=True):
        shown.set(text=label(words, 40), **VERBATIM)


def plain_ticks(axis: Any, *, whole: bool = False, bins: int = 0) -> None:
    """Round numbers written out in full, on a linear or a logarithmic axis."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 10 ** ((bins or 6) / 3) * low else (1,)))
        axis.set_minor_locator(NullLocator())
    else:
        axis.set_major_locator(MaxNLocator(bins or "auto", integer=whole, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(lambda value, _: f"{value:,.9g}")


def percent_ticks(axis: Any) -> None:
    plain_ticks(axis)
    axis.set_major_formatter(lambda value, _: f"{round(100 * value, 6) + 0:,.9g}%".replace("-", "−"))
