"""Identical units are interchangeable, so only the number that run matters. That spares the search their orderings."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from vspsh.common.types import Floats, Ints
from vspsh.market.state import PlantState
from vspsh.model.variables import CurveVariables

TOLERANCE = 1e-6


def interchangeable_columns(units: Sequence[CurveVariables], initial: PlantState) -> list[Ints]:
    """Return the commitments of each set of identical units, by [unit, direction, hour, point]. Running ones lead."""
    alike = defaultdict(list)
    for curves in sorted(units, key=lambda curves: curves.unit.name not in initial.commitment):
        name, unit = curves.unit.name, curves.unit.changed(name="", gateway_location=None)
        held = (initial.commitment.get(name), hours) if (hours := initial.remaining_hours.get(name)) else None
        alike[unit, held].append([mode.commitment.columns[..., 0] for mode in curves.modes])
    return [np.array(columns) for columns in alike.values() if len(columns) > 1]


def stack_commitments(relaxed: Floats, interchangeable: Sequence[Ints]) -> Floats:
    """Turn 2.5 committed units, however they are shared, into 1, 1, 0.5, 0. Then only one of them is undecided."""
    stacked = relaxed.copy()
    for columns in interchangeable:
        running, place = relaxed[columns].sum(axis=0), np.arange(len(columns))[:, None, None, None]
        # Where the relaxation runs both ways at once, the direction is undecided too, so no unit must run.
        most = np.where((running > TOLERANCE).all(axis=0), 0.5, 1)
        stacked[columns] = np.clip(running - place, 0, most)
    return stacked
