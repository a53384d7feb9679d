"""How long the paper's compact and literal models take to reach the gap, side by side on the same scenarios.

Each base day is bid for on the day after it. The time is building the model, any start and bound, and solving.
A star marks a run that stopped short of the gap.
"""

import logging
import os
import statistics
import tempfile
from datetime import date
from pathlib import Path
from typing import Annotated, get_args

import typer
from support import peak_of_bid_mb, stocked_warehouse

from vspsh.bidding.strategy import DayPlan, Strategy
from vspsh.cli.options import parse_day
from vspsh.day.bidding import SCENARIO_STAGES, bid_day
from vspsh.day.in_memory import MemoryBid
from vspsh.day.strategies import strategy_for
from vspsh.files.plant.loading import load_plant
from vspsh.market.calendar import DAY, days_between
from vspsh.orchestration.demo import DEMO_PLANT
from vspsh.paper.studies.case import Case
from vspsh.paper.studies.trials import literal_case
from vspsh.pipeline.market_data import load_inputs
from vspsh.plant.options import SolverName
from vspsh.warehouse.database import Warehouse

SYNTHETIC_DAYS = days_between(date(2025, 3, 3), date(2025, 3, 7))


def main(
    prices: Annotated[list[Path] | None, typer.Argument(help="Price files. Unset, synthetic prices.")] = None,
    plant_file: Annotated[Path, typer.Option("--plant")] = DEMO_PLANT,
    base_day: Annotated[list[str] | None, typer.Option(help="Repeat it for each day.")] = None,
    cap_s: Annotated[int, typer.Option(help="The literal model's time limit.")] = 60,
) -> None:
    logging.disable(logging.WARNING)
    plant, days = load_plant(plant_file), [parse_day(day) for day in base_day] if base_day else SYNTHETIC_DAYS
    with tempfile.TemporaryDirectory() as home:
        warehouse = stocked_warehouse(Path(home), prices, plant, min(days), max(days))
        print(f"{plant.name}, {'given' if prices else 'synthetic'} prices, {os.cpu_count()} cores, cap {cap_s} s")
        for solver in get_args(SolverName):
            chosen = plant.choosing(strategy="paper", solver=solver)
            by_day = {day: strategy_for(chosen.with_paper_options(base_day=day)) for day in days}
            compare({day: case_for(warehouse, by_day[day], day + DAY) for day in days}, cap_s)

            scratch = Path(home) / "plant.toml"
            scratch.write_text(f"{plant_file.read_text()}\n[strategy.paper]\nbase_day = {days[0]}\n")
            peak_mb = peak_of_bid_mb(Path(home), scratch, days[0] + DAY, "--strategy", "paper", "--solver", solver)
            print(f"`vspsh bid` peaks at {peak_mb:.0f} MB")


def case_for(warehouse: Warehouse, strategy: Strategy, day: date) -> Case:
    draft = bid_day(MemoryBid(strategy, load_inputs(warehouse, strategy.plant, day)), SCENARIO_STAGES)
    return Case(strategy, day, draft.kept, draft.reductions, draft.warnings)


def compare(cases: dict[date, Case], cap_s: int) -> None:
    """A literal run that is capped counts as its cap, so the ratio is then a lower bound."""
    print(f"\n{next(iter(cases.values())).plant.solver.name:10}  {'compact':>18}  {'literal':>18}  ratio  20 segments")
    seconds, ratios = [], []
    for day, case in cases.items():
        compact, literal, fine = case.plan(), literal_case(case, cap_s).plan(), case.with_segments(20).plan()
        seconds.append(compact.solve_seconds)
        ratios.append(min(literal.solve_seconds, cap_s) / compact.solve_seconds)
        print(f"{day}  {describe(compact)}  {describe(literal)}  {ratios[-1]:5.0f}  {describe(fine)}", flush=True)
    median_s, median_ratio = statistics.median(seconds), statistics.median(ratios)
    print(f"compact median {median_s:.2f} s; ratio median {median_ratio:.0f}, least {min(ratios):.0f}")


def describe(plan: DayPlan) -> str:
    return f"{plan.solve_seconds:6.2f} s {plan.solver.gap:8.2%}{' ' if plan.solver.status == 'optimal' else '*'}"


if __name__ == "__main__":
    typer.run(main)
