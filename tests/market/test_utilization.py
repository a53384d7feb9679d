from datetime import date

import pytest

from vspsh.market.calendar import DAY, HOUR, beginning_of
from vspsh.market.utilization import reference_price_for, utilization_ratio

BID = date(2025, 7, 1)


def countdown(hours):
    """The hour n before the day has the price n."""
    return {beginning_of(BID) - n * HOUR: float(n) for n in range(1, hours + 1)}


@pytest.mark.parametrize(("hours", "rank"), [(8760, 81), (8000, 81), (7999, 74), (336, 4), (1, 1)])
def test_the_rank_is_81_or_the_same_percentile_of_a_short_history(hours, rank):
    reference = reference_price_for(BID, countdown(hours))
    assert (reference.hours, reference.rank, reference.price_usd_per_mwh) == (hours, rank, hours - rank + 1)


def test_the_window_is_the_365_days_before_and_no_more():
    reference = reference_price_for(BID, countdown(10_000) | {beginning_of(BID): 1e6})
    assert (reference.first_day, reference.last_day) == (date(2024, 7, 1), BID - DAY)
    assert (reference.hours, reference.price_usd_per_mwh) == (8760, 8680)


def test_the_ratio_is_price_over_reference_up_to_1():
    assert utilization_ratio([0, 10, 40, 900], reference_price_for(BID, countdown(40))).tolist() == [0, 0.25, 1, 1]


def test_with_a_reference_of_0_any_positive_price_deploys_in_full():
    assert utilization_ratio([0, 0.01], reference_price_for(BID, {})).tolist() == [0, 1]
