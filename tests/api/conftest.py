import pandas as pd
import pytest

from tests.support.prices import DAY_OF_BIDS, energy, reserve
from vspsh.market.calendar import DAY

DAYS = DAY_OF_BIDS - 30 * DAY, DAY_OF_BIDS + 4 * DAY


@pytest.fixture
def prices():
    return pd.Series(energy(*DAYS))


@pytest.fixture
def reserve_prices():
    return 10 * pd.Series(reserve(*DAYS))  # high enough to be worth offering
