"""A plant's days, one after another, with ordinary mishaps. The promises that must hold are the `check_` methods."""

import tomllib
from collections import Counter
from datetime import UTC, datetime, time, timedelta
from random import Random

from tests.mornings.desk import start_process, was_killed
from tests.mornings.routes import statuses_and_profits
from tests.mornings.true_plant import TruePlant, award_of, deployed_share
from tests.support.plants import REGULATION_TABLE, plant_text
from tests.support.prices import energy, lmp_items, regulation, regulation_items, reserve, reserve_items
from vspsh.market.calendar import DAY, EASTERN, HOUR, beginning_of, day_of, days_between, hour_of, hours_of
from vspsh.market.clearing import AwardKey
from vspsh.market.state import Measurement
from vspsh.pipeline import recording
from vspsh.pipeline.edited_bids import publish_edited_bids
from vspsh.pipeline.ledger import read_ledger
from vspsh.pipeline.status import plant_day
from vspsh.warehouse.bids import load_offers

GAUGE_ERROR_MWH = 10
# The limits follow the head, so a plant that is a little off its books also runs a little off them.
LEVEL_ERROR_MWH = 1.1 * GAUGE_ERROR_MWH
BAND_ERROR_MW = 0.5  # by which that error moves a limit
# At an end of the reservoir, the gauge's error can decide whether the shortest run fits: 0.1 h of 212 MW at 89%.
SHORTEST_RUN_MWH = 19
PLANT_TEXT = plant_text(reserve=True).replace("min_mwh = 0", f"min_mwh = 0\nmargin_mwh = {2 * GAUGE_ERROR_MWH}")
PLANT_TEXT += REGULATION_TABLE
HISTORY_DAYS = 30


class Simulation:
    # In how many days each one comes, on average. Each also comes once in every 30 days.
    MISHAPS = {  # noqa: RUF012
        "PJM is down": 10,
        "late reserve": 5,
        "correction": 5,
        "missed day": 20,
        "gauge reading": 3,
        "outage": 12,
        "outage after the bid": 20,
        "late record": 6,
        "other award": 15,
        "double run": 10,
        "killed bid": 8,
        "killed settlement": 15,
        "slow run": 12,
        "backfill": 15,
        "trip with no end": 20,
        "wrong meter file": 15,
        "wrong awards": 20,
        "unchanged edit": 15,
    }

    def __init__(self, desk, pjm, webhook, clock, first_day, day_count, seed):
        self.desk, self.pjm, self.webhook, self.clock, self.random = desk, pjm, webhook, clock, Random(seed)
        self.days = days_between(first_day, first_day + (day_count - 1) * DAY)
        self.plant = TruePlant(tomllib.loads(PLANT_TEXT))
        self.initial_level_mwh = dict.fromkeys(
            [first_day - DAY, first_day], self.plant.keys["reservoir"]["initial_mwh"]
        )
        priced = first_day - HISTORY_DAYS * DAY, self.days[-1]
        self.lmps, self.reserve_prices = energy(*priced), reserve(*priced)
        self.submitted = {}  # the offers that PJM holds, by hour
        self.gauged_at = [beginning_of(first_day - DAY)]
        self.unrecorded = []  # (the day on which the operator gets to it, what they then do)
        self.late_reserve, self.has_all_prices, self.meter_file_is_due = [], True, False
        self.tally, self.worst_level_error_mwh = Counter(dict.fromkeys(self.MISHAPS, 0)), 0
        self.mishaps = self.draw_mishaps()
        self.pjm.feeds["da_hrl_lmps"] = lmp_items(energy(priced[0], first_day - DAY))
        self.pjm.feeds["da_reserve_market_results"] = reserve_items(reserve(priced[0], first_day - DAY))

    def draw_mishaps(self):
        """Return the mishaps of the morning before each operating day. The first two mornings have none."""
        mishaps, days = {day: set() for day in self.days}, self.days[2:]
        for name, every_days in self.MISHAPS.items():
            certain = [self.random.choice(days[at : at + 30]) for at in range(0, len(days), 30)]
            for day in certain + [day for day in days if self.random.random() < 1 / every_days - 1 / 30]:
                mishaps[day].add(name)
        return mishaps

    def live(self):
        for day in self.days:
            self.today, self.day = day - DAY, day
            self.pjm.is_down = self.happens("PJM is down")
            self.post_regulation()
            self.dawn()
            self.morning()
            self.afternoon()
            self.initial_level_mwh[day] = self.level_at(beginning_of(day))
        self.pjm.is_down = False
        self.move_to(48)
        self.record_what_is_due(by=self.day + 9 * DAY)
        self.post_reserve()
        self.desk.pull_and_settle(self.day + DAY)
        self.check_that_every_settled_day_opens_at_the_true_level()

    def dawn(self):
        self.move_to(6)
        if self.happens("outage"):
            begins = self.now() - self.random.randint(0, 5) * HOUR
            self.lose_the_unit(begins, begins + self.random.randint(2, 30) * HOUR)
        if self.happens("trip with no end"):
            self.trip = self.at(5, self.random.randrange(60))
            self.lose_the_unit(self.trip, None, told_at_once=True)
        if self.happens("gauge reading"):
            error_mwh = self.random.uniform(-GAUGE_ERROR_MWH, GAUGE_ERROR_MWH)
            reading = Measurement(self.now(), self.level_at(self.now()) + error_mwh)
            self.gauged_at.append(reading.at)
            self.record(lambda: recording.record(self.desk.warehouse, self.desk.plant, [reading], "gauge"))
        self.record_what_is_due(by=self.today)

    def morning(self):
        self.move_to(8)
        self.webhook.received, desk, day = [], self.desk, self.day
        has_succeeded = not self.happens("missed day") and self.run_the_bid_dag()
        if has_succeeded and self.happens("outage after the bid"):
            self.move_to(9)
            begins = beginning_of(day) + self.random.randint(0, 12) * HOUR
            self.lose_the_unit(begins, begins + 12 * HOUR, told_at_once=True)
            self.check_that_published_bids_can_be_delivered()
            if plant_day(desk.warehouse, desk.plant, day).status == "stale":  # `record` warns of that
                desk.bid(day)
        self.move_to(10)
        if not has_succeeded:
            desk.pass_the_deadline(day)
        self.check_that_there_are_sound_bids_or_an_alert()
        self.check_that_published_bids_can_be_delivered()
        if "unchanged edit" in self.mishaps[day]:
            self.upload_the_current_bids()

        self.move_to(10, 50)
        slow_run = desk.prepare(day) if self.happens("slow run") else None
        self.move_to(11)
        self.submitted |= desk.current_offers(day, day)
        self.move_to(11, 40)
        if slow_run:
            desk.publish(slow_run)
            self.own_up_to_bids_that_pjm_never_had([day])

    def run_the_bid_dag(self):
        """Return whether a run ended well."""
        if self.happens("double run"):
            return not any(map(was_killed, [start_process(lambda: self.desk.bid(self.day)) for _ in range(2)]))
        if "killed bid" in self.mishaps[self.day]:
            self.kill("killed bid", lambda: self.desk.bid(self.day), most_statements=110)
            if self.random.random() < 0.3:  # the machine stays down
                return False
        self.desk.bid(self.day)
        return True

    def afternoon(self):
        desk, day = self.desk, self.day
        self.move_to(13, 30)
        if "trip with no end" in self.mishaps[day]:
            self.lose_the_unit(self.trip, self.at(13), told_at_once=True)
        self.clear_the_market()
        if self.has_all_prices and self.happens("correction"):
            self.correct_a_price()
        self.move_to(13, 40)
        if "killed settlement" in self.mishaps[day]:
            self.kill("killed settlement", lambda: desk.pull_and_settle(day), most_statements=60)
        self.has_all_prices = desk.pull_and_settle(day)
        if self.happens("backfill"):
            days = [past for past in self.days if day - 2 * DAY <= past <= day]
            for past in days:
                desk.bid(past)
            self.own_up_to_bids_that_pjm_never_had(days)
        self.meter_file_is_due |= "wrong meter file" in self.mishaps[day]
        if self.meter_file_is_due and self.books_have_the_facts():  # or its output might not seem possible
            self.meter_file_is_due = False
            self.correct_a_meter_file(self.delivered_on(self.today - DAY))
        if self.happens("wrong awards"):
            wrong = {AwardKey(hour, "U1", "energy"): 100 for hour in hours_of(self.today)[:2]}
            ((record, _),) = recording.record_awards(desk.warehouse, desk.plant, wrong, "desk")
            self.check_that_every_route_agrees(self.today)
            recording.cancel(desk.warehouse, desk.plant, record.record_id, "desk")
        self.check_that_every_route_agrees(max(self.days[0], day - self.random.randint(0, 3) * DAY))
        self.check_that_submitted_bids_have_not_changed()
        self.check_that_the_books_have_the_true_level()
        self.check_that_published_bids_can_be_delivered()

    def clear_the_market(self):
        hours, first = hours_of(self.day), beginning_of(self.day)
        earlier = [
            price for hour, price in self.reserve_prices.items() if beginning_of(self.day - 365 * DAY) <= hour < first
        ]
        for hour in (hour for hour in hours if hour in self.submitted):
            price = self.reserve_prices[hour]
            award = award_of(self.submitted[hour], self.lmps[hour], price, deployed_share(price, earlier))
            self.plant.awards[hour] = award
        if curves := [hour for hour in hours if self.other_awards_mw(hour) and "other award" in self.mishaps[self.day]]:
            self.tally["other award"] += 1
            hour = self.random.choice(curves)
            self.plant.awards[hour] = self.other_awards_mw(hour)[0], *self.plant.awards[hour][1:]
            self.record(lambda day=self.day: self.record_awards(day))

        self.pjm.feeds["da_hrl_lmps"] += lmp_items({hour: self.lmps[hour] for hour in hours})
        self.post_reserve()
        self.late_reserve = hours
        if not self.happens("late reserve"):
            self.post_reserve()

    def other_awards_mw(self, hour):
        rows = self.submitted.get(hour, [])
        return [mw for kind, mw, _ in rows if kind == "energy" and mw != self.plant.awards[hour][0]]

    def post_regulation(self):
        posted = regulation(self.days[0] - HISTORY_DAYS * DAY, self.today - DAY)
        self.pjm.feeds["reg_zone_prelim_bill"] = regulation_items(posted)

    def post_reserve(self):
        prices, self.late_reserve = {hour: self.reserve_prices[hour] for hour in self.late_reserve}, []
        self.pjm.feeds["da_reserve_market_results"] += reserve_items(prices)

    def correct_a_price(self):
        """The change is large, so that the hour would clear otherwise."""
        hour, feed = self.random.choice(hours_of(self.today - DAY)), self.pjm.feeds["da_hrl_lmps"]
        (row,) = (row for row in feed if row["datetime_beginning_utc"] == hour and row["row_is_current"])
        price = round(row["total_lmp_da"] + self.random.choice([-25, 60]), 2)
        feed += lmp_items({hour: price}, version_nbr=row["version_nbr"] + 1)
        row["row_is_current"] = False

    def upload_the_current_bids(self):
        desk = self.desk
        if (day := plant_day(desk.warehouse, desk.plant, self.day)).status == "published":
            with desk.warehouse.read() as connection:
                offers = load_offers(connection, day.current.run_id)
            (edited,) = publish_edited_bids(desk.warehouse, desk.plant, offers, "same.csv", by="desk")
            if edited.initial.state == day.current.initial.state and edited.plant == day.current.plant:
                assert abs(edited.expected.total_usd - day.current.expected.total_usd) < 0.01, f"on {self.day}"
                self.tally["unchanged edit"] += 1

    def delivered_on(self, day):
        level_mwh, metered_mw = self.initial_level_mwh[day], {}
        for hour in hours_of(day):
            reached_mwh, _ = self.plant.run(level_mwh, [hour])
            level_mwh, metered_mw[hour, "U1"] = reached_mwh, self.plant.metered_mw(reached_mwh - level_mwh)
        return metered_mw

    def correct_a_meter_file(self, metered_mw):
        """Record a day with one wrong hour, then all of it again, and then cancel the first."""
        desk, wrong_key = self.desk, self.random.choice(list(metered_mw))
        wrong_mw, day = metered_mw | {wrong_key: metered_mw[wrong_key] + 30}, day_of(wrong_key[0])
        (wrong,) = recording.record_metered_output(desk.warehouse, desk.plant, wrong_mw, "meter")
        recording.record_metered_output(desk.warehouse, desk.plant, metered_mw, "meter")
        recording.cancel(desk.warehouse, desk.plant, wrong.record_id, "desk")
        with desk.warehouse.read() as connection:
            assert read_ledger(connection, desk.plant, day, day)[day].real_time.metered_mw == metered_mw, f"on {day}"
        self.check_that_every_route_agrees(day)
        self.tally["wrong meter file"] += 1

    def lose_the_unit(self, begins, ends, *, told_at_once=False):
        """It may begin at any minute, and ends on the hour. With no end it is out until 13:00, which nobody knows."""
        hour = hour_of(begins)
        while hour < (ends or self.at(13)):
            share = min(1, (hour + HOUR - begins) / HOUR)
            self.plant.share_out[hour], hour = max(share, self.plant.share_out.get(hour, 0)), hour + HOUR
        outage = recording.outage_of(self.desk.plant, "U1", begins=begins, ends=ends)
        self.record(
            lambda: recording.record(self.desk.warehouse, self.desk.plant, [outage], "desk"), at_once=told_at_once
        )

    def own_up_to_bids_that_pjm_never_had(self, days):
        """A late run becomes current on a day that had no bids. The manual says to record PJM's awards then."""
        for day in (day for day in days if beginning_of(day) not in self.submitted):
            self.record_awards(day)

    def record_awards(self, day):
        awards_mw = {AwardKey(hour, "U1", "energy"): self.plant.awards.get(hour, (0,))[0] for hour in hours_of(day)}
        recording.record_awards(self.desk.warehouse, self.desk.plant, awards_mw, "desk")

    def record(self, write, *, at_once=False):
        is_late = not at_once and (self.happens("late record") or self.random.random() < 0.1)
        self.unrecorded.append((self.today + is_late * self.random.randint(1, 3) * DAY, write))
        self.record_what_is_due(by=self.today)

    def record_what_is_due(self, by):
        for due in [due for due in self.unrecorded if due[0] <= by]:
            self.unrecorded.remove(due)
            due[1]()

    def kill(self, mishap, work, most_statements):
        self.tally[mishap] += was_killed(
            start_process(work, killed_at_statement=self.random.randrange(most_statements))
        )

    def check_that_every_route_agrees(self, day):
        statuses, profits = statuses_and_profits(self.desk, day)
        assert len(set(statuses.values())) == len(set(profits.values())) == 1, f"{day}: {statuses}, {profits}"
        self.tally["checks of every route"] += profits["view"] is not None

    def check_that_there_are_sound_bids_or_an_alert(self):
        status = plant_day(self.desk.warehouse, self.desk.plant, self.day).status
        alerts = [alert for alert in self.webhook.received if alert["day"] == str(self.day)]
        assert status == "published" or alerts, f"{self.day} is {status}, and no alert was sent"
        if not self.mishaps[self.day] - {"late reserve"} and self.today in map(day_of, self.submitted):
            assert not (alerts and self.has_all_prices), f"{self.day} had a needless alert: {alerts}"
        self.tally[f"mornings {status}"] += 1

    def check_that_submitted_bids_have_not_changed(self):
        current = self.desk.current_offers(self.days[0], self.day)
        assert {hour: current.get(hour) for hour in self.submitted} == self.submitted, f"by {self.today}"

    def check_that_published_bids_can_be_delivered(self):
        """Just under the cap with all reserve deployed, at the lowest prices with none, and at the true ones."""
        if (
            not self.books_have_the_facts()
            or plant_day(self.desk.warehouse, self.desk.plant, self.day).status != "published"
        ):
            return
        offers, level_mwh = self.desk.current_offers(self.day, self.day), self.level_at(beginning_of(self.day))
        for lmps, share in ((dict.fromkeys(offers, 999.99), 1), (dict.fromkeys(offers, -4999.99), 0), (self.lmps, 0.5)):
            awards = {hour: award_of(rows, lmps[hour], 9999, share) for hour, rows in offers.items()}
            if beginning_of(self.day) in self.submitted or self.now() < self.at(11):
                self.plant.lacking_band_mw = 0
                _, missed_mwh = self.plant.run(level_mwh, sorted(offers), awards)
                assert self.plant.lacking_band_mw <= BAND_ERROR_MW, f"{self.day}'s band may not fit"
                self.tally["checks of the band"] += any(band_mw for *_, band_mw in awards.values())
                assert missed_mwh <= GAUGE_ERROR_MWH, f"{self.day} is published, but could miss {missed_mwh:.1f} MWh"
        self.tally["checks of delivery"] += 1

    def check_that_the_books_have_the_true_level(self):
        if self.books_have_the_facts():
            with self.desk.warehouse.read() as connection:
                entry = read_ledger(connection, self.desk.plant, self.day, self.day)[self.day]
            self.compare_level(self.day, entry.dispatch.initial.level_mwh, self.level_at(beginning_of(self.day)))

    def check_that_every_settled_day_opens_at_the_true_level(self):
        rows = self.desk.query("SELECT operating_day, opening_level_mwh FROM current_settlements")
        settled = {str(day): level_mwh for day, level_mwh in rows}
        for day in sorted(set(map(day_of, self.submitted))):
            self.compare_level(day, settled[str(day)], self.initial_level_mwh[day])

    def compare_level(self, day, books_mwh, true_mwh):
        gauged_at = max(at for at in self.gauged_at if at <= beginning_of(day))
        has_met_an_end = any(gauged_at <= hour < beginning_of(day) for hour in self.plant.cut_short)
        allowed_mwh = SHORTEST_RUN_MWH if has_met_an_end else LEVEL_ERROR_MWH
        assert abs(books_mwh - true_mwh) <= allowed_mwh, f"{day} opens at {true_mwh:.1f} MWh, not {books_mwh:.1f}"
        self.worst_level_error_mwh = max(self.worst_level_error_mwh, abs(books_mwh - true_mwh))
        self.tally["checks of the level"] += 1

    def books_have_the_facts(self):
        """No ledger can know of an outage that nobody has recorded, or of reserve that PJM has not priced."""
        return self.has_all_prices and not self.unrecorded and beginning_of(self.today) not in self.late_reserve

    def happens(self, mishap):
        self.tally[mishap] += mishap in self.mishaps[self.day]
        return mishap in self.mishaps[self.day]

    def level_at(self, moment):
        return self.plant.run(
            self.initial_level_mwh[self.today], [hour for hour in hours_of(self.today) if hour < moment]
        )[0]

    def at(self, hour, minute=0):
        return (datetime.combine(self.today, time(), EASTERN) + timedelta(hours=hour, minutes=minute)).astimezone(UTC)

    def move_to(self, hour, minute=0):
        self.clock.move_to(self.at(hour, minute))

    def now(self):
        return datetime.now(UTC)
