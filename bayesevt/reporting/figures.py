"""Figures for the report, as data that the page carries inside itself."""

import base64
import io
from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

WIDE, HALF, SMALL = (6.4, 4.0), (4.2, 3.4), (3.0, 2.1)


class Picture(NamedTuple):
    source: str
    caption: str


def picture(draw: Callable[[Axes], Any], caption: str, size: tuple[float, float] = HALF) -> Picture:
    figure, buffer = Figure(figsize=size, layout="constrained"), io.BytesIO()
    draw(figure.add_subplot())
    figure.savefig(buffer, format="png", dpi=150, metadata={"Software": None})
    return Picture("data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode(), caption)
