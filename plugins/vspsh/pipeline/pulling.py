"""The pulls that bids, settlements and commands need."""

import logging
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime

from vspsh.bidding.real_time.outlook import RECENT_HOURS
from vspsh.errors import BadPricesError, PjmError
from vspsh.market.calendar import DAY, HOUR, DaySpan, day_of, days_between, hour_of, hours_of, offers_close, spans_of
from vspsh.pipeline.ingest import store_recent, validate_pulls
from vspsh.pipeline.market_data import days_to_pull
from vspsh.pipeline.puller import Puller, storing_on_failure
from vspsh.plant import Plant
from vspsh.series.feeds import (
    ENERGY_PRICES,
    RECENT_PRICES,
    Series,
    optional_feeds,
    price_feeds,
    real_time_feeds,
    required_feeds,
    series_of,
)
from vspsh.warehouse.prices import load_prices

log = logging.getLogger(__name__)


def pull_days(puller: Puller, wanted: Mapping[Series, Iterable[date]]) -> list[int]:
    """Fetch the days and park them for `validate_pulls`. Returns the batches."""
    batch_ids: list[int] = []
    with storing_on_failure(puller.warehouse, batch_ids):
        for series, days in wanted.items():
            for span in spans_of(days):
                batch_ids += puller.pull(series, span)
    return batch_ids


def pull_if_posted(puller: Puller, plant: Plant, day: date) -> list[int]:
    """Fetch one day as `pull_days` does, but return no batches until PJM has posted its energy prices.

    A service's results can come a day later. They are taken if they are there, and otherwise left to the next pull.
    """
    batch_ids: list[int] = []
    with storing_on_failure(puller.warehouse, batch_ids):
        for series in series_of(plant, required_feeds()):
            batch_ids += (posted := puller.pull(series, (day, day), keep_empty=False))
            if not posted:
                log.info("%s: %s is not posted yet", series, day)
                if series.feed is ENERGY_PRICES:
                    break
    return batch_ids


def pull_for_replay(puller: Puller, plant: Plant, days: list[date], *, real_time: bool) -> None:
    """Pull what it takes to bid for these days, and to settle them."""
    pull_history(puller, plant, days[0], days[-1] + DAY)
    pull_late_prices(puller, plant, days[-1])
    pull_real_time(puller, plant, days if real_time else [], again=False)


def pull_history(puller: Puller | None, plant: Plant, first_bid_day: date, last_bid_day: date) -> None:
    """With a puller, pull all that these bids lack at once. A request a day would mostly wait on the rate limit."""
    if puller:
        wanted = days_to_pull(puller.warehouse, plant, first_bid_day, last_bid_day)
        validate_pulls(puller.warehouse, pull_days(puller, wanted))
        for warning in pull_inputs_for_bids(puller, plant, first_bid_day, last_bid_day):
            log.warning("%s", warning)


def pull_inputs_for_bids(puller: Puller, plant: Plant, first_bid_day: date, last_bid_day: date) -> list[str]:
    """Pull what these bids can use but do without, such as load. Return a warning for each failure."""
    feeds = [feed for feed in optional_feeds() if plant.strategy.uses_forecaster or feed in price_feeds()]
    wanted = days_to_pull(puller.warehouse, plant, first_bid_day, last_bid_day, feeds)
    return pull_inputs(puller, wanted, newest=datetime.now(UTC) < offers_close(last_bid_day))


def pull_real_time(puller: Puller, plant: Plant, days: Iterable[date], *, again: bool) -> None:
    """Pull the real-time prices of the days that have ended and lack some, or with `again` of all, for corrections.

    They post days late, and no bid needs them, so a failure is only a warning.
    """
    ended, wanted = [day for day in days if day < day_of(datetime.now(UTC))], {}
    for series in series_of(plant, real_time_feeds().values()):
        with puller.warehouse.read() as connection:
            held = load_prices(connection, series, min(ended), max(ended)) if ended and not again else {}
        wanted[series] = [day for day in ended if not held.keys() >= set(hours_of(day))]
    for warning in pull_inputs(puller, wanted, newest=False):
        log.warning("%s", warning)


def pull_late_prices(puller: Puller, plant: Plant, day: date) -> None:
    """Pull again the prices that post after their day, for as long as PJM corrects them. A failure is a warning."""
    late = series_of(plant, (feed for feed in price_feeds() if feed not in required_feeds()))
    last_day = min(day, day_of(datetime.now(UTC)) - DAY)
    wanted = {series: days_between(last_day - series.feed.correction_days * DAY, last_day) for series in late}
    for warning in pull_inputs(puller, wanted, newest=False):
        log.warning("%s", warning)


def pull_recent_prices(puller: Puller | None, plants: Iterable[Plant]) -> None:
    """With a puller, fetch the last hours' unverified prices. Offers can do without, so a failure is a warning."""
    end = hour_of(datetime.now(UTC))
    nodes = list(dict.fromkeys(series for plant in plants for series in series_of(plant, [RECENT_PRICES])))
    if not (puller and nodes):
        return
    try:
        rows = puller.client.fetch_recent(nodes, end - RECENT_HOURS * HOUR, end)
    except PjmError as cause:
        log.warning("%s could not be pulled, so the offers use only stored ones: %s", RECENT_PRICES.description, cause)
        return
    if rows:
        store_recent(puller.warehouse, RECENT_PRICES, rows)


def pull_inputs(puller: Puller, wanted: Mapping[Series, Iterable[date]], *, newest: bool) -> list[str]:
    """Fetch, validate and store optional series, and with `newest` their live issues. A failure is only a warning."""
    warnings = []
    for series, days in wanted.items():
        live: list[DaySpan | None] = [None] if newest and series.feed.live_name else []
        for span in [*live, *spans_of(days)]:
            try:
                validate_pulls(puller.warehouse, puller.pull(series, span))
            except BadPricesError as cause:
                warnings.append(str(cause).partition(" To bid around")[0].rstrip("."))
            except PjmError as cause:
                warnings.append(f"{series} could not be pulled, so only stored ones are used: {cause}".rstrip("."))
                break
    return warnings
