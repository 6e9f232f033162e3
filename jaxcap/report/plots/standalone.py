"""Axes with a figure to themselves, unknown to pyplot. Importing this loads matplotlib."""

from io import BytesIO

from matplotlib.axes import Axes
from matplotlib.figure import Figure


class Standalone(Axes):
    def _repr_png_(self) -> bytes:
        """A notebook shows only pyplot's figures unasked."""
        picture = BytesIO()
        figure_of(self).savefig(picture, format="png")
        return picture.getvalue()


def new_axes(width: float = 6.4) -> Axes:
    ax = Figure((width, 3), layout="constrained").add_subplot(axes_class=Standalone)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def figure_of(ax: Axes) -> Figure:
    figure = ax.figure.figure  # of a subfigure too
    assert isinstance(figure, Figure)
    return figure
