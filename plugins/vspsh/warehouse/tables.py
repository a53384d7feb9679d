"""The tables as they stand after the last migration. A test holds the two together."""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from vspsh.warehouse.column_types import Moment, Packed

metadata = sa.MetaData()


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _key(name: str, kind: Any, *, references: str | None = None) -> sa.Column[Any]:
    return sa.Column(name, kind, *([sa.ForeignKey(references)] if references else []), primary_key=True)


def _run_key() -> sa.Column[int]:
    return _key("run_id", sa.Integer, references="runs.run_id")


def _revision_key() -> sa.Column[int]:
    return _key("revision_id", sa.Integer, references="revisions.revision_id")


def _batch_key() -> sa.Column[int]:
    return _key("batch_id", sa.Integer, references="price_batches.batch_id")


def _owed_hours(when: str) -> sa.Column[Any]:
    return sa.Column(f"{when}_owed_hours", sa.JSON, nullable=False, server_default="{}")


def _other_services() -> sa.Column[Any]:
    return sa.Column("other_services", sa.JSON(none_as_null=True))


def fitted(table: sa.Table, row: Mapping[str, Any]) -> dict[str, Any]:
    """Put the figures of services that have no columns of their own into `other_services`."""
    others = {name: value for name, value in row.items() if name not in table.c}
    return {name: value for name, value in row.items() if name not in others} | {"other_services": others or None}


runs = sa.Table(
    "runs",
    metadata,
    _key("run_id", sa.Integer),
    _required("plant", sa.Text),
    _required("operating_day", sa.Date),
    _required("strategy", sa.Text),
    _required("solver", sa.Text),
    _required("seed", sa.Integer),
    _required("settings", sa.JSON),
    _required("vspsh_version", sa.Text),
    _required("status", sa.Text),
    sa.Column("last_step", sa.Text),
    _required("warnings", sa.JSON),
    sa.Column("error", sa.Text),
    sa.Column("history_fingerprint", sa.Text),
    sa.Column("input_fingerprint", sa.Text),
    sa.Column("start_level_mwh", sa.Double),
    sa.Column("start_running", sa.JSON),
    sa.Column("start_source", sa.Text),
    sa.Column("previous_run_id", sa.Integer, sa.ForeignKey("runs.run_id")),
    sa.Column("solver_status", sa.Text),
    sa.Column("gap", sa.Double),
    sa.Column("objective_usd", sa.Double),
    sa.Column("expected_profit_usd", sa.Double),
    sa.Column("solve_seconds", sa.Double),
    _required("created_at", Moment),
    sa.Column("published_at", Moment),
    sa.Column("degraded_by", sa.JSON, nullable=False, server_default="{}"),
    sa.Column("bids_fingerprint", sa.Text),
    sa.Column("start_record_id", sa.Integer),
    _owed_hours("start"),
    sa.Column("edited_from", sa.Text),
    sa.Column("bought_at_any_price_mwh", sa.Double),
    sa.Column("sold_at_any_price_mwh", sa.Double),
    sa.Column("spike_loss_usd", sa.Double),
    sa.Column("requested_by", sa.Text),
    sa.Column("dag_id", sa.Text),
    sa.Column("dag_run_id", sa.Text),
    sa.Column("map_index", sa.Integer),
    sa.Column("approval_due_at", Moment),  # set only while the bids wait for an answer
    sa.Column("expected_water_gained_usd", sa.Double),
    sa.Column("total_p10_usd", sa.Double),
    sa.Column("total_p90_usd", sa.Double),
    sa.Column("approved_fingerprint", sa.Text),
    sa.Column("trip_loss_usd", sa.Double),
    sa.Column("short_at_cap_mwh", sa.Double),
    sa.Column("worst_profit_usd", sa.Double),
    sa.Column("curves_stand", sa.Boolean, nullable=False, server_default=sa.false()),
    sa.Index("runs_by_day", "plant", "operating_day"),
)

price_batches = sa.Table(
    "price_batches",
    metadata,
    _key("batch_id", sa.Integer),
    _required("source", sa.Text),
    _required("origin", sa.Text),
    _required("product", sa.Text),
    sa.Column("location", sa.Text),
    sa.Column("first_day", sa.Date),
    sa.Column("last_day", sa.Date),
    sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.run_id")),
    sa.Column("pending_rows", sa.JSON(none_as_null=True)),
    _required("received_at", Moment),
    sa.Column("validated_at", Moment),
    sa.Column("is_guess", sa.Boolean, nullable=False, server_default=sa.false()),
    sa.Column("replaces", sa.Boolean, nullable=False, server_default=sa.false()),
)

prices = sa.Table(
    "prices",
    metadata,
    _key("product", sa.Text),
    _key("location", sa.Text),
    _key("hour_beginning_utc", Moment),
    _key("version", sa.Integer),
    _batch_key(),
    _required("price_usd_per_mwh", sa.Double),
    _required("is_current", sa.Boolean),
)

forecasts = sa.Table(
    "forecasts",
    metadata,
    _key("product", sa.Text),
    _key("location", sa.Text),
    _key("hour_beginning_utc", Moment),
    _key("issued_at_utc", Moment),
    _batch_key(),
    _required("value", sa.Double),
)

rejected_prices = sa.Table(
    "rejected_prices",
    metadata,
    _batch_key(),
    _key("row_number", sa.Integer),
    _required("location", sa.Text),
    _required("time_text", sa.Text),
    _required("price_text", sa.Text),
    _required("reason", sa.Text),
)

validation_results = sa.Table(
    "validation_results",
    metadata,
    _batch_key(),
    _key("check_name", sa.Text),
    _required("passed", sa.Boolean),
    _required("checked", sa.Integer),
    _required("failed", sa.Integer),
    _required("detail", sa.Text),
)

utilization_references = sa.Table(
    "utilization_references",
    metadata,
    _run_key(),
    _required("zone", sa.Text),
    _required("reference_price_usd_per_mwh", sa.Double),
    _required("window_first_day", sa.Date),
    _required("window_last_day", sa.Date),
    _required("window_hours", sa.Integer),
    _required("rank", sa.Integer),
    # With these, the view run_utilization finds the ratios. Runs from before schema 0013 stored theirs as rows.
    sa.Column("ratios_begin_at", Moment),
    sa.Column("ratios_end_at", Moment),
    sa.Column("last_batch_id", sa.Integer),
)

utilization_ratios = sa.Table(
    "utilization_ratios",
    metadata,
    _run_key(),
    _key("hour_beginning_utc", Moment),
    _required("reserve_price_usd_per_mwh", sa.Double),
    _required("utilization_ratio", sa.Double),
)

scenarios = sa.Table(
    "scenarios",
    metadata,
    _run_key(),
    _key("scenario", sa.Integer),
    _required("probability", sa.Double),
    sa.Column("kept_probability", sa.Double),
    _required("energy_usd_per_mwh", sa.JSON),
    _required("reserve_usd_per_mwh", sa.JSON),
    _required("utilization_ratio", sa.JSON),
    _required("outlook_usd_per_mwh", sa.JSON),
    _other_services(),
)

packed_scenarios = sa.Table("packed_scenarios", metadata, _run_key(), _required("content", Packed))

reductions = sa.Table(
    "reductions",
    metadata,
    _run_key(),
    _key("method", sa.Text),
    _required("is_used", sa.Boolean),
    _required("kept_scenarios", sa.Integer),
    _required("transport_distance_usd_per_mwh", sa.Double),
)

paper_hours = sa.Table(
    "paper_hours",
    metadata,
    _run_key(),
    _key("hour_beginning_utc", Moment),
    _required("mode", sa.Text),
    _required("energy_revenue_usd", sa.Double),
    _required("charging_cost_usd", sa.Double),
    _required("reserve_revenue_usd", sa.Double),
    _required("profit_usd", sa.Double),
)

paper_prices = sa.Table(
    "paper_prices",
    metadata,
    _run_key(),
    _key("hour_beginning_utc", Moment),
    _key("side", sa.Text),
    _key("segment", sa.Integer),
    _required("mw", sa.Double),
    _required("price_usd_per_mwh", sa.Double),
    _required("probability", sa.Double),
)

paper_paths = sa.Table(
    "paper_paths",
    metadata,
    _run_key(),
    _key("scenario", sa.Integer),
    _key("hour_beginning_utc", Moment),
    _required("charging_mw", sa.Double),
    _required("discharging_mw", sa.Double),
    _required("reserve_mw", sa.Double),
    _required("level_mwh", sa.Double),
    _required("head_m", sa.Double),
    _required("closing_level_mwh", sa.Double),
)


def _bids_table(name: str, owner: sa.Column[int], *indexes: sa.Index) -> sa.Table:
    return sa.Table(
        name,
        metadata,
        owner,
        _required("plant", sa.Text),
        _key("unit", sa.Text),
        _required("operating_day", sa.Date),
        _required("hour_ending", sa.Integer),
        _key("hour_beginning_utc", Moment),
        _required("mode", sa.Text),
        _key("product", sa.Text),
        _key("segment", sa.Integer),
        _required("mw", sa.Double),
        _required("price_usd_per_mwh", sa.Double),
        *indexes,
    )


bids = _bids_table("bids", _run_key())
draft_bids = _bids_table("draft_bids", _run_key())

revisions = sa.Table(
    "revisions",
    metadata,
    _key("revision_id", sa.Integer),
    _required("plant", sa.Text),
    _required("made_at", Moment),
    sa.Column("level_mwh", sa.Double),
    _required("warnings", sa.JSON),
    sa.Column("error", sa.Text),
    sa.Column("unoffered_mwh", sa.Double),
    sa.Column("spike_loss_usd", sa.Double),
    sa.Column("water_usd_per_mwh", sa.Double),
    sa.Index("revisions_by_plant", "plant", "revision_id"),
)
real_time_bids = _bids_table(
    "real_time_bids",
    _revision_key(),
    sa.Index("real_time_bids_by_hour", "plant", "hour_beginning_utc", "unit"),
)

packed_bases = sa.Table("packed_bases", metadata, _run_key(), _required("content", Packed))
packed_real_time_bases = sa.Table("packed_real_time_bases", metadata, _revision_key(), _required("content", Packed))


def _money() -> list[sa.Column[float]]:
    parts = [_required(f"{part}_usd", sa.Double) for part in ("energy", "reserve", "start", "penalty", "profit")]
    later = ("variable_usd", "regulation_usd")
    return parts + [sa.Column(name, sa.Double, nullable=False, server_default="0") for name in later]


settlements = sa.Table(
    "settlements",
    metadata,
    _run_key(),
    _required("opening_source", sa.Text),
    _required("opening_level_mwh", sa.Double),
    _required("closing_level_mwh", sa.Double),
    _required("opening_running", sa.JSON),
    _required("closing_running", sa.JSON),
    _required("awarded_mwh", sa.Double),
    _required("undelivered_mwh", sa.Double),
    *_money(),
    _required("starts", sa.Integer),
    _required("missing_reserve_hours", sa.Integer),
    _required("settled_at", Moment),
    _owed_hours("opening"),
    _owed_hours("closing"),
    sa.Column("fingerprint", sa.Text),
    sa.Column("estimated_from", sa.Text),
    sa.Column("balancing_usd", sa.Double),
    sa.Column("opening_unknown_hours", sa.JSON),
    _other_services(),
)

ledgers = sa.Table(
    "ledgers", metadata, _key("plant", sa.Text), _required("settings", sa.JSON), sa.Column("changed_from", sa.Date)
)

settled_hours = sa.Table(
    "settled_hours",
    metadata,
    _key("run_id", sa.Integer, references="settlements.run_id"),
    _key("hour_beginning_utc", Moment),
    _key("unit", sa.Text),
    _required("energy_usd_per_mwh", sa.Double),
    sa.Column("reserve_usd_per_mwh", sa.Double),
    _required("utilization_ratio", sa.Double),
    _required("awarded_mw", sa.Double),
    _required("reserve_mw", sa.Double),
    _required("delivered_mw", sa.Double),
    _required("undelivered_mwh", sa.Double),
    _required("started", sa.Boolean),
    *_money(),
    sa.Column("real_time_usd_per_mwh", sa.Double),
    sa.Column("dispatched_mw", sa.Double),
    sa.Column("regulation_mw", sa.Double, nullable=False, server_default="0"),
    sa.Column("regulation_usd_per_mwh", sa.Double),
    sa.Column("balancing_usd", sa.Double),
    _other_services(),
)

plant_records = sa.Table(
    "plant_records",
    metadata,
    _key("record_id", sa.Integer),
    _required("plant", sa.Text),
    _required("begins_at", Moment),
    sa.Column("level_mwh", sa.Double),  # of a measurement. The next four are an outage's, and awards have only ends_at.
    sa.Column("unit", sa.Text),
    sa.Column("ends_at", Moment),
    sa.Column("max_mw", sa.Double),
    sa.Column("direction", sa.Text),
    _required("is_cancelled", sa.Boolean),
    _required("changed_at", Moment),
    sa.Column("inflow_mwh_per_hour", sa.Double),  # of an inflow forecast, which also has ends_at
    sa.Column("is_metered", sa.Boolean),  # true of metered output, which also has ends_at
    sa.Column("known_at", Moment),  # of an outage
    sa.Column("counts_dead_storage", sa.Boolean),  # true of an old level that is still to be converted
    sa.Index("plant_records_by_time", "plant", "begins_at"),
)


def _award_columns() -> list[sa.Column[Any]]:
    keys = _key("hour_beginning_utc", Moment), _key("unit", sa.Text), _key("product", sa.Text)
    return [*keys, _required("mw", sa.Double)]


inferred_awards = sa.Table(
    "inferred_awards",
    metadata,
    _run_key(),
    *_award_columns(),
    sa.Column("utilization_ratio", sa.Double),
    sa.Column("economic_min_mw", sa.Double),
    sa.Column("economic_max_mw", sa.Double),
)
recorded_awards = sa.Table(
    "recorded_awards", metadata, _key("record_id", sa.Integer, references="plant_records.record_id"), *_award_columns()
)
metered_output = sa.Table(
    "metered_output",
    metadata,
    _key("record_id", sa.Integer, references="plant_records.record_id"),
    _key("hour_beginning_utc", Moment),
    _key("unit", sa.Text),
    _required("mw", sa.Double),
)

changes = sa.Table(
    "changes",
    metadata,
    _key("change_id", sa.Integer),
    _required("plant", sa.Text),
    _required("kind", sa.Text),
    _required("made_by", sa.Text),
    _required("made_at", Moment),
    sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.run_id")),
    sa.Column("record_id", sa.Integer, sa.ForeignKey("plant_records.record_id")),
    sa.Column("reason", sa.Text),
    sa.Column("revision_id", sa.Integer),
    sa.Index("changes_by_run", "run_id"),
)

sent_alerts = sa.Table("sent_alerts", metadata, _key("fault", sa.Text), _required("sent_at", Moment))

run_pulls = sa.Table("run_pulls", metadata, _run_key(), _batch_key())

shared_pulls = sa.Table(
    "shared_pulls",
    metadata,
    _key("request", sa.Text),
    _required("batch_ids", sa.JSON),
    sa.Column("outage", sa.Text),
    _required("ended_at", Moment),
)

pjm_requests = sa.Table(
    "pjm_requests", metadata, _key("request_id", sa.Integer), _required("sent_at_epoch_s", sa.Double)
)
