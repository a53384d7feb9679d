"""`vspsh study`. Heavy imports wait inside the command, so that --help is quick."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from vspsh.cli import options
from vspsh.cli.output import print_warning
from vspsh.errors import VspshError
from vspsh.files.plant.loading import load_plant
from vspsh.plant.options import StrategyName

StudyName = Literal["sensitivity", "ablation", "complexity", "case"]


def study(
    name: Annotated[StudyName, typer.Argument(help="The study to run.")],
    plant_file: options.PlantFile,
    day: options.Day,
    folder: Annotated[Path, typer.Option("--out", metavar="FOLDER", help="Where to write the tables and plots.")],
    strategy: Annotated[StrategyName, typer.Option(help="The plant file's choice does not apply here.")] = "paper",
    solver: options.Solver = None,
    base_day: Annotated[
        date | None,
        typer.Option(parser=options.parse_day, metavar="DAY", help="An earlier day, for the paper's base profiles."),
    ] = None,
    literal_limit_s: Annotated[
        int, typer.Option(min=0, max=86_400, help="For complexity: seconds for each literal model. 0 leaves them out.")
    ] = 20,
    pull: options.Pull = True,
) -> None:
    """Run one of the paper's studies on one day. It writes CSV and PNG files, and publishes no bids."""
    from vspsh.cli.study_output import write_case, write_trials
    from vspsh.day.bidding import SCENARIO_STAGES, bid_day
    from vspsh.day.in_memory import MemoryBid
    from vspsh.day.strategies import strategy_for
    from vspsh.paper.studies import trials
    from vspsh.paper.studies.case import Case
    from vspsh.pipeline.market_data import load_inputs
    from vspsh.pipeline.puller import connect_to_pjm
    from vspsh.pipeline.pulling import pull_history
    from vspsh.report import trial_plots

    plant = load_plant(plant_file).choosing(strategy=strategy, solver=solver)
    method = strategy_for(plant.with_paper_options(base_day=base_day) if base_day else plant)
    if base_day and strategy != "paper":
        raise VspshError("--base-day is for the paper strategy. The market strategy always starts from its forecast.")
    method.require_suitable(day)
    base_day = method.plant.strategy.base_day
    warehouse = options.open_warehouse()
    if pull:
        pull_history(connect_to_pjm(warehouse), method.plant, day, day)
    draft = bid_day(MemoryBid(method, load_inputs(warehouse, method.plant, day)), SCENARIO_STAGES)
    case = Case(method, day, draft.kept, draft.reductions, draft.warnings)

    synthetic = ", synthetic prices" if warehouse.is_synthetic else ""
    subject = f"{strategy} strategy, {f'base day {base_day}' if base_day else day}{synthetic}"
    folder.mkdir(parents=True, exist_ok=True)
    for warning in case.warnings:
        print_warning(warning)
    match name:
        case "sensitivity":
            write_trials(folder, name, subject, trials.sensitivity(case), trial_plots.plot_sensitivity)
        case "ablation":
            write_trials(folder, name, subject, trials.ablation(case), trial_plots.plot_ablation)
        case "complexity":
            write_trials(folder, name, subject, trials.complexity(case, literal_limit_s), trial_plots.plot_complexity)
        case "case":
            write_case(folder, subject, case)
