"""A strategy's own outputs, as named tuples by table. Saving replaces that run's rows, so the step can be repeated."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from vspsh.warehouse.tables import paper_hours, paper_paths, paper_prices, scenarios

_TABLES = (paper_hours, paper_prices, paper_paths)


def save_details(connection: sa.Connection, run_id: int, details: Mapping[str, Sequence[Any]]) -> None:
    """Store the rows. A `scenario` gets the number that it had before reduction, so that it joins to `scenarios`."""
    kept = (scenarios.c.run_id == run_id, scenarios.c.kept_probability.is_not(None))
    numbers = connection.scalars(sa.select(scenarios.c.scenario).where(*kept).order_by(scenarios.c.scenario)).all()
    for table in _TABLES:
        connection.execute(sa.delete(table).where(table.c.run_id == run_id))
        rows = [row._asdict() for row in details.get(table.name, ())]
        if "scenario" in table.c:
            rows = [row | {"scenario": numbers[row["scenario"]]} for row in rows]
        if rows:
            connection.execute(sa.insert(table).values(run_id=run_id), rows)


def load_details(connection: sa.Connection, run_id: int) -> dict[str, Sequence[Any]]:
    """Return the rows of each table that has any for the run."""
    queries = {
        table.name: table.select().where(table.c.run_id == run_id).order_by(*table.primary_key) for table in _TABLES
    }
    return {name: rows for name, query in queries.items() if (rows := connection.execute(query).all())}
