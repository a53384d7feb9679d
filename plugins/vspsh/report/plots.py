"""The style that all plots share, and the form in which a page embeds one."""

from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from threading import Lock

import matplotlib as mpl
from matplotlib.figure import Figure

# The paper's colours for the two directions, in shades that colour-blind readers can tell apart.
CHARGING, DISCHARGING, NEUTRAL, ACCENT = "#0072b2", "#d55e00", "#777777", "#e6b800"
PLOT_WIDTH_IN = 9.5

_DRAWING = Lock()  # matplotlib's settings are global, and the web server has threads


@contextmanager
def new_figure(target: Path | BytesIO, title: str, width_in: float, height_in: float) -> Iterator[Figure]:
    """Yield a figure in our style, and then save it: in the format of the file's name, or to memory as SVG."""
    with mpl.rc_context(
        {
            "text.parse_math": False,  # a dollar sign, or a user's name for a unit, is only text
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.grid": True,
            "axes.axisbelow": True,
            "axes.titlesize": 10,
            "grid.alpha": 0.3,
            "legend.frameon": False,
            "font.size": 9,
            "date.converter": "concise",
            "svg.hashsalt": "",  # so that the same plot gives the same bytes
        }
    ):
        figure = Figure(figsize=(width_in, height_in), layout="constrained")
        figure.suptitle(title)
        yield figure
        if isinstance(target, Path):
            figure.savefig(target, dpi=110)
        else:
            figure.savefig(target, format="svg", metadata={"Date": None, "Creator": None})


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    data_uri: str


def plot(title: str, caption: str, draw: Callable[[Figure], None], *, height_in: float = 3.0) -> Plot:
    svg = BytesIO()
    with _DRAWING, new_figure(svg, "", PLOT_WIDTH_IN, height_in) as figure:
        draw(figure)
    return Plot(title, caption, f"data:image/svg+xml;base64,{b64encode(svg.getvalue()).decode()}")
