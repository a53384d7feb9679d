"""The facts of a bid, as a run in the warehouse. Each stage is loaded and saved by itself, so any worker can do it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import cached_property
from typing import Any

import sqlalchemy as sa

from vspsh.bidding.expectation import expect
from vspsh.bidding.explanation import explain_offers
from vspsh.bidding.strategy import Generated
from vspsh.day.bidding import OFFER_STAGES, Draft, Notes, Stage
from vspsh.day.strategies import strategy_for
from vspsh.errors import BadBidsError, NoSolutionError
from vspsh.forecast.protocol import ForecastInputs
from vspsh.market.calendar import DAY
from vspsh.market.exposure import exposure_of
from vspsh.market.offers import rows_of
from vspsh.market.products import RESERVE
from vspsh.market.state import PlantState
from vspsh.pipeline import ingest
from vspsh.pipeline.initial_state import find_initial_state
from vspsh.pipeline.market_data import inputs_now, load_market_data
from vspsh.pipeline.progress import running_step
from vspsh.pipeline.status import DayStatus, plant_day
from vspsh.series.as_of import MarketData
from vspsh.series.history import WINDOW_DAYS
from vspsh.warehouse import batches, bids, runs, scenarios
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.details import load_details, save_details
from vspsh.warehouse.price_bases import save_bases


class StoredBid:
    def __init__(self, warehouse: Warehouse, run_id: int) -> None:
        with warehouse.read() as connection:
            run = runs.load_run(connection, run_id)
        self.strategy, self.day, self._warehouse, self._run = strategy_for(run.plant), run.day, warehouse, run

    @cached_property
    def _data(self) -> MarketData:
        return load_market_data(self._warehouse, [self._run.plant], self.day, self.day)

    def inputs(self) -> ForecastInputs:
        self._inputs = inputs_now(self._data, self.day)  # it notes what is read of it
        return self._inputs

    def initial_state(self) -> tuple[PlantState, Notes]:
        with self._warehouse.read() as connection:
            self._initial, warnings, fallbacks = find_initial_state(connection, self._run.plant, self.day)
        return self._initial.state, Notes(warnings, fallbacks)

    def allow_safe_schedule(self, cause: NoSolutionError) -> None:
        """A day of rest must not replace sound bids."""
        day = plant_day(self._warehouse, self._run.plant, self.day)
        if day.current and day.status is DayStatus.PUBLISHED:
            raise NoSolutionError(f"{cause} The bids of run {day.current.run_id} stand.")

    @contextmanager
    def keeping(self, stage: Stage) -> Iterator[Draft]:
        with running_step(self._warehouse, self._run.run_id, stage) as step:
            self._run = step.run
            draft = self._load(stage)
            try:
                yield draft
            except BadBidsError as cause:
                where = f"They are not published, and are in draft_bids, as run {self._run.run_id}."
                raise BadBidsError(f"{cause} {where}") from None
            warnings, fallbacks = draft.notes[stage]
            if stage is Stage.VALIDATE and self._warehouse.is_synthetic:
                warnings = [*warnings, batches.SYNTHETIC_CAUTION]
            with step.finishing(warnings, fallbacks, **self._columns(stage, draft)) as connection:
                self._save(connection, stage, draft)

    def _load(self, stage: Stage) -> Draft:
        draft, run_id = Draft(), self._run.run_id
        with self._warehouse.read() as connection:
            pulls = batches.pulls_of_run(connection, run_id) if stage is Stage.VALIDATE else []
            if stage is Stage.REDUCTION:
                draft.generated = Generated(scenarios.load_scenarios(connection, run_id, reduced=False), [])
            if stage in OFFER_STAGES:
                draft.kept = scenarios.load_scenarios(connection, run_id, reduced=True)
            if stage is Stage.CHECK:  # so what is checked is the very rows that would be published
                draft.offers = bids.load_offers(connection, run_id, draft=True)
                draft.details = load_details(connection, run_id)
                draft.initial = self._run.require_initial_state().state
        ingest.validate_pulls(self._warehouse, pulls)
        return draft

    def _save(self, connection: sa.Connection, stage: Stage, draft: Draft) -> None:
        run = self._run
        if stage is Stage.UTILIZATION_RATIOS and (zone := RESERVE.zone_of(run.plant)):
            ratio_days = run.day - WINDOW_DAYS * DAY, run.day - DAY
            scenarios.save_reference(connection, run.run_id, zone, draft.references[RESERVE.name], ratio_days)
        elif stage is Stage.SCENARIOS:
            scenarios.save_scenarios(connection, run.run_id, draft.generated.scenarios)
        elif stage is Stage.REDUCTION:
            scenarios.save_reductions(connection, run.run_id, draft.reductions, draft.kept)
        elif stage is Stage.SOLVE:
            bids.save_draft(connection, run, draft.offers)
            save_details(connection, run.run_id, draft.details)
            save_bases(connection, run.run_id, self._bases)

    def _columns(self, stage: Stage, draft: Draft) -> dict[str, Any]:
        """Return what the stage adds to the run's own row."""
        if stage is Stage.SCENARIOS:
            values = [(key, sorted(values.items())) for key, values in sorted(self._inputs.values_read.items())]
            forecasts = [table.tolist() for table in self._inputs.forecasts_read]
            return {"history_fingerprint": runs.fingerprint([values, forecasts])}
        if stage is not Stage.SOLVE:
            return {}
        run, plan = self._run, draft.plan
        expected = expect(self.strategy, run.day, draft.offers, draft.kept, draft.initial, draft.midnight)
        # Worked out here, before the transaction that saves them begins.
        self._bases = explain_offers(expected, run.day, draft.offers, draft.initial) if plan and expected.water else {}
        inputs = [run.plant.model_dump(mode="json"), str(run.day), run.history_fingerprint, asdict(draft.initial)]
        return {
            **self._initial.columns(),
            **exposure_of(run.plant, draft.offers, draft.initial)._asdict(),
            **expected.value._asdict(),
            "solver_status": plan.solver.status if plan else runs.NO_SOLUTION,
            "gap": plan and plan.solver.gap,
            "objective_usd": plan and plan.solver.objective_usd,
            "solve_seconds": plan and plan.solve_seconds,
            "input_fingerprint": runs.fingerprint(inputs),
            "bids_fingerprint": runs.fingerprint([inputs, list(rows_of(run.plant.name, draft.offers))]),
        }
