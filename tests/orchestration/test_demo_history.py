from datetime import date, datetime, time

import pytest
import time_machine

from vspsh.files.plant.loading import load_plant
from vspsh.market.calendar import DAY, EASTERN
from vspsh.orchestration import demo
from vspsh.pipeline.status import plant_days
from vspsh.settings import load_settings
from vspsh.warehouse.database import open_warehouse

TODAY = date(2025, 6, 10)


@pytest.mark.slow
def test_the_history_ends_just_before_the_day_that_airflow_will_bid_for(monkeypatch):
    monkeypatch.setattr(demo, "HISTORY_DAYS", 2)
    for hour, last_day in ((7, TODAY - DAY), (9, TODAY)):
        with time_machine.travel(datetime.combine(TODAY, time(hour), EASTERN)):
            settings = demo.prepare_demo(load_settings())
            days = plant_days(open_warehouse(settings), load_plant(demo.DEMO_PLANT), TODAY - 2 * DAY, last_day + DAY)
        shown = [(day.status, bool(day.settled), day.was_made_after_close) for day in days]
        assert shown == [("published", True, False)] * (len(days) - 1) + [("missing", False, False)]
