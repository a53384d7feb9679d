"""The same plant with real-time offers, lived hour by hour. It shares the mornings' clock, market and true plant."""

from datetime import UTC, datetime, timedelta

from tests.mornings.simulation import PLANT_TEXT, Simulation
from tests.mornings.true_plant import NO_AWARD, award_of
from tests.support.prices import real_time, real_time_items
from vspsh.market.calendar import DAY, HOUR, beginning_of, bidding_time, day_of, hours_of
from vspsh.orchestration.real_time_task import revise_and_alert
from vspsh.pipeline import recording
from vspsh.pipeline.ledger import read_ledger
from vspsh.pipeline.sign_off import mark_entered
from vspsh.pipeline.standing_offers import standing_offers
from vspsh.warehouse.revisions import last_revision

REAL_TIME_PLANT_TEXT = f"{PLANT_TEXT}\n[strategy.real_time]\nenabled = true\n"
AT_45 = timedelta(minutes=45)


class RealTimeSimulation(Simulation):
    MISHAPS = {  # noqa: RUF012
        "PJM is down": 10,
        "late reserve": 5,
        "late real-time prices": 4,
        "real-time correction": 5,
        "silent meter": 6,
        "missed revision": 5,
        "killed revision": 5,
        "outage in the day": 12,
        "wrong meter file": 15,
    }

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.real_time_prices = real_time(self.days[0], self.days[-1])
        self.closed, self.delivered_mw, self.unmetered = {}, {}, []  # the offers as they fell due, and what followed
        self.level_mwh, self.entered = self.initial_level_mwh[self.days[0]], {}

    def live(self):
        last_day = self.days[-1] + DAY
        self.mishaps[last_day] = set()
        for day in [*self.days, last_day]:
            self.today, self.day, self.webhook.received = day - DAY, day, []
            self.pjm.is_down, self.initial_level_mwh[self.today] = self.happens("PJM is down"), self.level_mwh
            self.post_regulation()
            events = "silent meter", "missed revision", "killed revision", "outage in the day"
            self.begins = {name: self.random.choice(hours_of(self.today)[:17]) for name in events if self.happens(name)}
            for hour in hours_of(self.today):
                self.live_an_hour(hour)
        self.pjm.is_down = False
        self.clock.move_to(bidding_time(last_day + DAY))
        self.read_the_meter()
        self.post_real_time_prices(before=last_day)
        self.post_reserve()
        self.desk.pull_and_settle(last_day + DAY)
        self.check_that_settled_days_have_the_true_level_and_the_true_balancing_money()

    def live_an_hour(self, hour):
        self.clock.move_to(hour)
        if not self.is_during("silent meter", hour, 6):
            self.read_the_meter()
        if self.is_during("outage in the day", hour, 1):
            self.lose_the_unit(hour + timedelta(minutes=self.random.randrange(60)), hour + 5 * HOUR, told_at_once=True)
        if hour == bidding_time(self.day) and self.day in self.days:
            self.desk.bid(self.day)
            self.submitted |= self.desk.current_offers(self.day, self.day)
            self.check_that_the_bids_start_from_where_dispatch_leads(hour)
        if hour == bidding_time(self.day) + 5 * HOUR and self.day in self.days:
            self.move_to(13, 40)
            self.clear_the_market()
            self.post_real_time_prices(before=self.today - self.happens("late real-time prices") * 2 * DAY)
            self.desk.pull_and_settle(self.day)
            if "wrong meter file" in self.mishaps[self.day]:
                self.correct_a_meter_file(
                    {(past, "U1"): self.delivered_mw[past] for past in hours_of(self.today - DAY)}
                )
            self.check_that_every_route_agrees(max(self.days[0], self.day - self.random.randint(0, 3) * DAY))
        self.clock.move_to(hour + AT_45)
        self.run_the_real_time_dag(hour)
        self.enter_the_offers()
        self.dispatch(hour)

    def run_the_real_time_dag(self, hour):
        desk, before = self.desk, self.offers_in_force()
        if self.is_during("killed revision", hour, 1):
            self.kill("killed revision", lambda: revise_and_alert(desk.warehouse, desk.plant), most_statements=12)
        elif not self.is_during("missed revision", hour, 3):
            is_revised = revise_and_alert(desk.warehouse, desk.plant)
            self.tally["revisions" if is_revised else "revisions refused, with an alert"] += 1
            if not is_revised:
                assert self.offers_in_force() == before, f"a failed revision changed offers at {hour}"
                assert len(self.webhook.of_kind("failed")) in (1, 2), f"{hour}: {self.webhook.received}"
        in_force = self.offers_in_force()
        self.closed.setdefault(hour + 2 * HOUR, in_force.get(hour + 2 * HOUR))
        assert all(in_force.get(due) == self.closed.get(due) for due in (hour, hour + HOUR)), f"changed after {hour}"

    def enter_the_offers(self):
        """The operator gets to them every few hours. Until then, every open offer that PJM lacks must be marked."""
        desk, in_force = self.desk, self.offers_in_force()
        with desk.warehouse.read() as connection:
            standing, last = standing_offers(connection, desk.plant), last_revision(connection, "hill", successful=True)
        for hour in (each.offer.hour_beginning_utc for each in standing if each.is_open and not each.needs_entering):
            assert in_force[hour] == self.entered.get(hour), f"the offer for {hour} has changed, and is not marked"
        if last and self.random.random() < 0.3:
            mark_entered(desk.warehouse, "hill", last.revision_id, "desk")
            self.entered = in_force
            self.tally["marks of entry"] += 1

    def dispatch(self, hour):
        award = self.following(hour, self.closed.get(hour), self.real_time_prices)
        level_mwh, _ = self.plant.run(self.level_mwh, [hour], {hour: award})
        self.delivered_mw[hour] = self.plant.metered_mw(level_mwh - self.level_mwh)
        self.level_mwh = level_mwh
        self.unmetered += [hour] * (day_of(hour) in self.days)

    def following(self, hour, offer, prices):
        """Return what the unit follows. One that was to rest has sold no reserve, even if it now runs."""
        sold_mw, reserve_mw, share, band_mw = self.plant.awards.get(hour, NO_AWARD)
        energy_mw, _, _, band_mw = award_of(offer, prices[hour], 0, 0) if offer else (sold_mw, 0, 0, band_mw)
        return energy_mw, reserve_mw if sold_mw else 0, share, band_mw

    def read_the_meter(self):
        if metered_mw := {(hour, "U1"): self.delivered_mw[hour] for hour in self.unmetered}:
            recording.record_metered_output(self.desk.warehouse, self.desk.plant, metered_mw, "meter")
        self.unmetered = []

    def post_real_time_prices(self, before):
        feed = self.pjm.feeds["rt_hrl_lmps"]
        if feed and self.happens("real-time correction"):
            row, hour = feed[-1], feed[-1]["datetime_beginning_utc"]
            row["row_is_current"], self.real_time_prices[hour] = False, self.real_time_prices[hour] + 60
            feed += real_time_items({hour: self.real_time_prices[hour]}, version_nbr=row["version_nbr"] + 1)
        posted = {row["datetime_beginning_utc"] for row in feed}
        due = {hour: price for hour, price in self.real_time_prices.items() if day_of(hour) < before}
        feed += real_time_items({hour: price for hour, price in due.items() if hour not in posted})

    def offers_in_force(self):
        offers = {}
        for hour, *row in self.desk.query(
            "SELECT hour_beginning_utc, product, mw, price_usd_per_mwh FROM current_real_time_bids "
            f"WHERE operating_day >= '{self.today}' ORDER BY segment"
        ):
            offers.setdefault(datetime.fromisoformat(str(hour)).astimezone(UTC), []).append(tuple(row))
        return offers

    def is_during(self, event, hour, hours):
        return event in self.begins and self.begins[event] <= hour < self.begins[event] + hours * HOUR

    def check_that_the_bids_start_from_where_dispatch_leads(self, hour):
        """From the true level now, with the rest of today's offers cleared at its day-ahead prices."""
        if self.unmetered or self.today not in self.days:
            return
        with self.desk.warehouse.read() as connection:
            today, tomorrow = read_ledger(connection, self.desk.plant, self.today, self.day).values()
        self.compare_level(hour, today.dispatch.level_mwh[hours_of(self.today).index(hour)], self.level_mwh)
        offers, rest = self.offers_in_force(), [later for later in hours_of(self.today) if later >= hour]
        awards = {later: self.following(later, offers.get(later), self.lmps) for later in rest}
        if not today.awards.unpriced:
            midnight_mwh, _ = self.plant.run(self.level_mwh, rest, awards)
            self.compare_level(self.day, tomorrow.run.initial.state.level_mwh, midnight_mwh)

    def check_that_settled_days_have_the_true_level_and_the_true_balancing_money(self):
        rows = self.desk.query("SELECT operating_day, opening_level_mwh, balancing_usd FROM current_settlements")
        settled = {str(day): figures for day, *figures in rows}
        for day in self.days:
            level_mwh, balancing_usd = settled[str(day)]
            self.compare_level(beginning_of(day), level_mwh, self.initial_level_mwh[day])
            true_usd = sum(
                (self.delivered_mw[hour] - self.plant.awards[hour][0]) * self.real_time_prices[hour]
                for hour in hours_of(day)
            )
            assert abs(balancing_usd - true_usd) < 0.01, f"{day} balanced for {true_usd:.2f}, not {balancing_usd:.2f}"
