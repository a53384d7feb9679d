"""Write a maximizing MILP as LP or MPS text. OR-Tools' own writers round to six digits, which can move the optimum."""

import math
from collections import defaultdict
from collections.abc import Iterator

from ortools.math_opt.model_pb2 import ModelProto

Row = tuple[str, str, float, dict[int, float]]  # name; E, G or L; right-hand side; coefficients by variable id

_PLAIN = str.maketrans("[]", "()")  # the LP format keeps square brackets for quadratic terms


def lp_text(model: ModelProto) -> str:
    variables, objective = _variables(model), model.objective

    def terms(coefficients: dict[int, float]) -> Iterator[str]:
        return (f"  {weight:+} {variables[at][0]}" for at, weight in (coefficients or {min(variables): 0.0}).items())

    lines = ["Maximize", " objective:", *terms(_objective(model)), f"  {objective.offset:+}", "Subject To"]
    for name, sense, side, coefficients in _rows(model):
        lines += [f" {name}:", *terms(coefficients), f"  { {'E': '=', 'G': '>=', 'L': '<='}[sense] } {side}"]
    lines += ["Bounds", *(f" {lower} <= {name} <= {upper:+}" for name, lower, upper, _ in variables.values())]
    lines += ["General", *(f" {name}" for name, _, _, is_integer in variables.values() if is_integer)]
    return "\n".join([*lines, "End", ""])


def mps_text(model: ModelProto) -> str:
    variables, rows, objective = _variables(model), list(_rows(model)), _objective(model)
    entries = {at: [f"objective {objective.get(at, 0.0)}"] for at in variables}
    for name, _, _, coefficients in rows:
        for at, weight in coefficients.items():
            entries[at].append(f"{name} {weight}")
    lines = ["NAME vspsh", "OBJSENSE", "    MAX", "ROWS", " N objective", *(f" {row[1]} {row[0]}" for row in rows)]
    lines.append("COLUMNS")
    for at, (name, _, _, is_integer) in variables.items():
        column = [f" {name} {entry}" for entry in entries[at]]
        lines += [" M 'MARKER' 'INTORG'", *column, " M 'MARKER' 'INTEND'"] if is_integer else column
    lines += [
        "RHS",
        f" RHS objective {-model.objective.offset}",
        *(f" RHS {row[0]} {row[2]}" for row in rows),
        "BOUNDS",
    ]
    for name, lower, upper, _ in variables.values():
        lines.append(f" LO BOUND {name} {lower}" if math.isfinite(lower) else f" MI BOUND {name}")
        lines.append(f" UP BOUND {name} {upper}" if math.isfinite(upper) else f" PL BOUND {name}")
    return "\n".join([*lines, "ENDATA", ""])


def _variables(model: ModelProto) -> dict[int, tuple[str, float, float, bool]]:
    """Return each variable's name, bounds and integrality, by its id."""
    table = model.variables
    names = (name.translate(_PLAIN) for name in table.names)
    return dict(
        zip(table.ids, zip(names, table.lower_bounds, table.upper_bounds, table.integers, strict=True), strict=True)
    )


def _objective(model: ModelProto) -> dict[int, float]:
    return dict(zip(model.objective.linear_coefficients.ids, model.objective.linear_coefficients.values, strict=True))


def _rows(model: ModelProto) -> Iterator[Row]:
    """Yield the constraints. One with two different bounds becomes two rows."""
    matrix, table, by_row = (
        model.linear_constraint_matrix,
        model.linear_constraints,
        defaultdict[int, dict[int, float]](dict),
    )
    for row, column, weight in zip(matrix.row_ids, matrix.column_ids, matrix.coefficients, strict=True):
        by_row[row][column] = weight
    for row, name, lower, upper in zip(table.ids, table.names, table.lower_bounds, table.upper_bounds, strict=True):
        sides = {"E": lower} if lower == upper else {"G": lower, "L": upper}
        finite = [(sense, side) for sense, side in sides.items() if math.isfinite(side)]
        for at, (sense, side) in enumerate(finite):
            yield name.translate(_PLAIN) + ".upper" * at, sense, side, by_row[row]
