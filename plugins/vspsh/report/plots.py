"""The style that the studies' plots share."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from vspsh.common.output_files import write_file

# The paper's colours for the two directions, in shades that colour-blind readers can tell apart.
CHARGING, DISCHARGING, NEUTRAL, ACCENT = "#0072b2", "#d55e00", "#777777", "#e6b800"


@contextmanager
def new_figure(target: Path, title: str, width_in: float, height_in: float) -> Iterator[Figure]:
    """Yield a figure in our style, and then save it."""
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
        }
    ):
        figure = Figure(figsize=(width_in, height_in), layout="constrained")
        figure.suptitle(title)
        yield figure
        figure.savefig(image := BytesIO(), format="png", dpi=110)
    write_file(target, image.getvalue())
