"""The one style of every picture in the course."""

import io
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

#: Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = {
    "blue": "#0072B2",
    "red": "#D55E00",
    "green": "#009E73",
    "orange": "#E69F00",
    "purple": "#CC79A7",
    "sky": "#56B4E9",
    "black": "#000000",
    "grey": "#999999",
}

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=list(COLOURS.values())),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 11,
    "font.size": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
}


def style() -> Any:
    """Return a context with the course's style; the user's own settings are left alone."""
    return mpl.rc_context(_STYLE)


class Panel(Axes):
    """Axes whose legend and title take the style too, though they are added later."""

    def legend(self, *args: Any, **options: Any) -> Any:
        with style():
            return super().legend(*args, **options)

    def set_title(self, *args: Any, **options: Any) -> Any:
        with style():
            return super().set_title(*args, **options)


class Picture(Figure):
    """A figure that a notebook shows as a PNG, with no need for pyplot."""

    def legend(self, *args: Any, **options: Any) -> Any:
        with style():
            return super().legend(*args, **options)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        with style():
            self.savefig(buffer, format="png", metadata={"Software": None})
        return buffer.getvalue()


def figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """Return a figure and its axes in the course's style, like ``pyplot.subplots``.

    A notebook shows the figure when it is the last value of a cell. `size` is in inches, and
    `options` go to ``Figure.subplots``.
    """
    with style():
        size = size or (6.0 if columns == 1 else 8.4, 0.8 + 2.6 * rows)
        picture = Picture(figsize=size, dpi=100, layout="constrained")
        FigureCanvasAgg(picture)
        options["subplot_kw"] = {"axes_class": Panel, **options.get("subplot_kw", {})}
        axes = picture.subplots(rows, columns, **options)
    return picture, axes
