"""The real-time DAG's one task. It takes one worker slot and makes one pull, so it can't hold up the bids."""

import logging
from collections.abc import Iterator
from datetime import UTC, datetime

from airflow.sdk import task
from airflow.sdk.exceptions import AirflowSkipException

from vspsh.errors import VspshError
from vspsh.files.plant.loading import load_plants
from vspsh.market.calendar import day_of
from vspsh.orchestration import context as task_context
from vspsh.orchestration.alerts import AlertedError, safe_words
from vspsh.orchestration.delivery import Alert, send_once
from vspsh.orchestration.links import bids_view_url
from vspsh.plant import Plant
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.revisions import plants_with_offers

log = logging.getLogger(__name__)


@task
def revise() -> None:
    """Pull the last hours' prices, and revise each plant's offers in turn. One plant's failure stops no other."""
    from vspsh.pipeline.pulling import pull_recent_prices

    with task_context.failing_clearly():
        (filed, faults), warehouse = load_plants(task_context.settings().plants_path), task_context.warehouse()
        plants = [plant for plant in filed.values() if plant.strategy.real_time.enabled]
        pull_recent_prices(task_context.puller(warehouse) if plants else None, plants)
        failed = [plant.name for plant in plants if not revise_and_alert(warehouse, plant)]
        failed += _unreadable(warehouse, set(filed), faults)
    if failed:
        raise AlertedError(f"The offers of {', '.join(failed)} were not revised, so the last ones stand.")
    if not plants:
        raise AirflowSkipException("No plant file has enabled = true under [strategy.real_time].")


def revise_and_alert(warehouse: Warehouse, plant: Plant) -> bool:
    """Say whether the offers were revised. A fault that lasts for hours sends one alert a day."""
    from vspsh.pipeline.revising import revise_offers

    try:
        revision, changed = revise_offers(warehouse, plant)
    except Exception as cause:
        log.error("%s: %s", plant.name, safe_words(cause), exc_info=not isinstance(cause, VspshError))
        _alert_of_failure(plant.name, [safe_words(cause)])
        return False
    log.info("%s: %d offers changed, from a level of %.1f MWh", plant.name, len(changed), revision.level_mwh)
    log.info("%s: %s", plant.name, revision.exposure)
    if warnings := revision.warnings:
        subject = f"{plant.name} has degraded real-time offers"
        send_once(Alert("degraded", day_of(revision.made_at), subject, warnings, bids_view_url()), subject)
    return True


def _unreadable(warehouse: Warehouse, filed: set[str], faults: list[str]) -> Iterator[str]:
    """Alert of the plants that have offers standing, while no file describes them and some file can't be read."""
    if faults:
        with warehouse.read() as connection:
            names = plants_with_offers(connection, since=datetime.now(UTC)) - filed
        for name in sorted(names):
            _alert_of_failure(name, faults)
            yield name


def _alert_of_failure(plant: str, lines: list[str]) -> None:
    subject = f"the real-time offers of {plant} were not revised, so the last ones stand"
    send_once(Alert("failed", day_of(datetime.now(UTC)), subject, lines, bids_view_url()), [plant, lines])
