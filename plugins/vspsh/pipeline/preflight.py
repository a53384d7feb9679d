"""The checks of `vspsh check`: could this plant bid for this day? Each finding says what to do next."""

from collections.abc import Iterator
from datetime import UTC, date, datetime

from vspsh.day.strategies import strategy_for
from vspsh.errors import HistoryError, PjmError, SettingsError, VspshError
from vspsh.forecast.protocol import ForecastInputs
from vspsh.market.calendar import DAY, day_of
from vspsh.pipeline.initial_state import find_initial_state
from vspsh.pipeline.ledger import as_recorded
from vspsh.pipeline.market_data import load_inputs
from vspsh.pipeline.plant_review import Finding, foresee_requirements
from vspsh.pipeline.puller import connect_to_pjm
from vspsh.pipeline.record_checks import require_known_units
from vspsh.plant import Plant
from vspsh.series.feeds import Series, required_feeds, series_of
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.runs import InitialStateSource

AMPLE_DAYS = 350


def run_preflight(warehouse: Warehouse, plant: Plant, day: date) -> Iterator[Finding]:
    """Check the warehouse, the key, the price history, the strategy and the starting level."""
    if warehouse.is_synthetic:
        yield Finding("note", "warehouse", "it holds synthetic prices. For real bids, use another VSPSH_HOME.")
    key = _check_key(warehouse, plant)
    yield key
    inputs = load_inputs(warehouse, plant, day)
    for series in inputs.price_series.values():
        yield _check_history(inputs, series, can_pull=key.verdict == "ok")
    for feed, lack in inputs.unusable.items():
        yield Finding("note", "history", f"the plant would bid without {feed.product}, because there is {lack}.")
    try:
        with warehouse.read() as connection:
            strategy_for(recorded := as_recorded(connection, plant, day)).require_suitable(day)
            require_known_units(connection, plant, day)
            initial, _, guesses = find_initial_state(connection, plant, day)
    except VspshError as cause:
        yield Finding("fault", "plant", str(cause))
        return
    words = f"{day} would start at {initial.state.level_mwh:,.1f} MWh, from {initial.source.words}"
    if guesses or initial.source is InitialStateSource.INITIAL:
        advice = "If the gauge says otherwise, use `vspsh record level`."
        yield Finding("note", "level", f"{'; '.join([words, *guesses])}. {advice}")
    else:
        yield Finding("ok", "level", words)
    yield from foresee_requirements(recorded, day, initial.state.level_mwh)


def _check_key(warehouse: Warehouse, plant: Plant) -> Finding:
    """Ask PJM for one day of each feed, and store nothing."""
    yesterday = day_of(datetime.now(UTC)) - DAY
    try:
        if not (puller := connect_to_pjm(warehouse)):
            return Finding("note", "key", "PJM_API_KEY is not set. Set it, or load each day with `vspsh import`.")
        if empty := [
            series
            for series in series_of(plant, required_feeds())
            if not puller.client.fetch(series, yesterday, yesterday)
        ]:
            puller.client.require_live(empty[0], yesterday)
            return Finding("fault", "key", f"PJM accepts it, but has no {empty[0]} for {yesterday}. Check [market].")
    except (PjmError, SettingsError) as cause:
        return Finding("fault", "key", str(cause))
    return Finding("ok", "key", "PJM accepts it, and has the plant's prices")


def _check_history(inputs: ForecastInputs, series: Series, *, can_pull: bool) -> Finding:
    try:
        history = inputs.history(series.feed, series.feed.history_days)
    except HistoryError as cause:
        if can_pull:
            return Finding("note", "history", f"too few {series} are stored, so the next bid will pull them.")
        return Finding("fault", "history", str(cause))
    count = int(history.observed.sum())
    words = f"{count:,} days of {series}, from {history.days[0]}"
    if not history.observed[-1 - (late := inputs.days_late(series.feed))]:
        return Finding(
            "note",
            "history",
            f"{words}, but not {inputs.day - (1 + late) * DAY}. Import or pull it, or the bids are poorer.",
        )
    if count < AMPLE_DAYS:
        return Finding("note", "history", f"{words}. That is enough, but a year or more gives better bids.")
    return Finding("ok", "history", words)
