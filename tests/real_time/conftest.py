from datetime import timedelta

import pytest
import time_machine

from tests.support.plants import hill
from tests.support.prices import DAY_OF_BIDS, energy, store, store_history
from vspsh.market.calendar import bidding_time, results_time
from vspsh.pipeline import steps


@pytest.fixture
def clock(warehouse):
    """The day is bid, and its results have just been posted."""
    store_history(warehouse)
    with time_machine.travel(bidding_time(DAY_OF_BIDS), tick=False) as clock:
        steps.bid(warehouse, hill(real_time=""), DAY_OF_BIDS, None)
        clock.move_to(results_time(DAY_OF_BIDS) + timedelta(minutes=15))
        store(warehouse, energy(DAY_OF_BIDS, DAY_OF_BIDS))
        yield clock
