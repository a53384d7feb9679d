from tests.support.prices import DAY_OF_BIDS
from vspsh.market.calendar import DAY, HOUR, beginning_of
from vspsh.market.state import Measurement
from vspsh.plant.hourly_limits import Outage
from vspsh.warehouse import records
from vspsh.warehouse.records import DayOfAwards, MeteredHours, UnitOutage

MIDNIGHT = beginning_of(DAY_OF_BIDS)


def test_old_readings_can_be_left_out_and_the_ledger_still_finds_where_to_begin(any_warehouse):
    outage = UnitOutage("U1", Outage(begins=MIDNIGHT - 9 * DAY, ends=MIDNIGHT + DAY))
    old = [Measurement(MIDNIGHT - 5 * DAY, 1), MeteredHours(MIDNIGHT - 4 * DAY, MIDNIGHT - 3 * DAY)]
    old += [Measurement(MIDNIGHT - 2 * DAY, 2), Measurement(MIDNIGHT - HOUR, 3)]
    old += [DayOfAwards(DAY_OF_BIDS - 3 * DAY)]
    kept = [outage, Measurement(MIDNIGHT, 4)]
    with any_warehouse.write() as connection:
        assert records.recorded_days(connection, "hill") == []
        added = [records.add_record(connection, "hill", fact, "desk") for fact in old + kept]
        records.add_record(connection, "other", Measurement(MIDNIGHT - 7 * DAY, 5), "desk")

        def days():
            last = records.last_measurement(connection, "hill", before=DAY_OF_BIDS)
            return min(records.recorded_days(connection, "hill")), last.day

        assert [record.fact for record in records.load_records(connection, "hill", since=DAY_OF_BIDS)] == kept
        assert days() == (DAY_OF_BIDS - 5 * DAY, DAY_OF_BIDS - DAY)
        for record in (added[0], added[3]):
            records.cancel_record(connection, "hill", record, "desk")
        assert days() == (DAY_OF_BIDS - 4 * DAY, DAY_OF_BIDS - 2 * DAY)
