"""Count the level of a reservoir in acre-feet from its lower limit, and no longer from its bed."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"

RUNS = sa.table("runs", *map(sa.column, ("run_id", "plant", "created_at")), sa.column("settings", sa.JSON()))
LEVELS_BY_RUN = {
    "runs": ["start_level_mwh"],
    "settlements": ["opening_level_mwh", "closing_level_mwh"],
    "paper_paths": ["level_mwh", "closing_level_mwh"],
}
TIMES_BY_TABLE = {"plant_records": "changed_at", "revisions": "made_at"}


def upgrade() -> None:
    connection, dead_mwh = op.get_bind(), dict[str, float]()
    for run in connection.execute(sa.select(RUNS).order_by(RUNS.c.run_id)).all():
        reservoir = run.settings["reservoir"]
        mwh = reservoir["min_mwh"] if reservoir.get("pond", {}).get("acre_ft") else 0.0
        # A reading was converted by the plant file of its time, which is taken to be that of the last run before it.
        if shift_mwh := mwh - dead_mwh.get(run.plant, 0.0):
            for table, time in TIMES_BY_TABLE.items():
                since = f" AND {time} >= :at" if run.plant in dead_mwh else ""
                _lower(
                    table, ["level_mwh"], f"plant = :plant{since}", mwh=shift_mwh, plant=run.plant, at=run.created_at
                )
        dead_mwh[run.plant] = mwh
        if mwh:
            for levels in (reservoir, *reservoir.get("required_levels", ())):
                for key in ("min_mwh", "max_mwh", "initial_mwh"):
                    if levels.get(key) is not None:
                        levels[key] = max(0.0, levels[key] - mwh)
            connection.execute(sa.update(RUNS).where(RUNS.c.run_id == run.run_id).values(settings=run.settings))
            for table, columns in LEVELS_BY_RUN.items():
                _lower(table, columns, "run_id = :run_id", mwh=mwh, run_id=run.run_id)

    # With no run, only the plant file can tell. These are converted when it is next read.
    op.add_column("plant_records", sa.Column("counts_dead_storage", sa.Boolean()))
    op.execute(
        "UPDATE plant_records SET counts_dead_storage = TRUE "
        "WHERE level_mwh IS NOT NULL AND plant NOT IN (SELECT plant FROM runs)"
    )


def _lower(table: str, columns: list[str], condition: str, **values: Any) -> None:
    changes = ", ".join(f"{column} = {column} - :mwh" for column in columns)
    op.get_bind().execute(sa.text(f"UPDATE {table} SET {changes} WHERE {condition}"), values)
