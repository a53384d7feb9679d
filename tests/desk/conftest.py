import pytest
import time_machine

from tests.support.desk import Desk
from tests.support.plants import hill, write_plant
from tests.support.prices import DAY_OF_BIDS, store_history
from vspsh.market.calendar import bidding_time
from vspsh.pipeline import steps


@pytest.fixture
def clock():
    with time_machine.travel(bidding_time(DAY_OF_BIDS), tick=False) as clock:
        yield clock


@pytest.fixture
def desk(clock, warehouse, tmp_path, monkeypatch):
    """It is 08:00 on the day before DAY_OF_BIDS, and hill has no bids."""
    monkeypatch.setenv("VSPSH_PLANTS", str(write_plant(tmp_path).parent))
    store_history(warehouse)
    return Desk()


@pytest.fixture
def run(desk, warehouse):
    return steps.bid(warehouse, hill(), DAY_OF_BIDS, None)
