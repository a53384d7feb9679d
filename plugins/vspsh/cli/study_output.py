"""Run a study, write its files, and print its table."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from vspsh.cli.output import err, out, print_table, print_warning, with_progress
from vspsh.cli.paper_table import describe_distances, print_hourly_profits
from vspsh.common.output_files import write_file
from vspsh.paper.studies.case import Case
from vspsh.paper.studies.tables import case_tables
from vspsh.paper.studies.trials import Row, Trial
from vspsh.report import case_plots

# The columns that the terminal has room for: heading and format. The file has them all.
_PROFITS = {"model_profit_usd": ("Model $", "z,.0f"), "model_profit_usd_per_mw": ("$/MW", "z,.1f")}
_SETTLED = {"settled_profit_usd": ("Settled $", "z,.0f")}
_SHOWN = {
    "sensitivity": _PROFITS | _SETTLED,
    "ablation": _PROFITS | _SETTLED | {"head_violation_rate": ("Violations", ".1%")},
    "complexity": {
        "variables": ("Variables", ","),
        "constraints": ("Constraints", ","),
        "solve_seconds": ("Seconds", ".2f"),
        "nodes": ("Nodes", ","),
    },
}


def write_trials(
    folder: Path, name: str, subject: str, trials: Sequence[Trial], plot: Callable[[pd.DataFrame, str, Path], None]
) -> None:
    rows, title = [trial.run() for trial in with_progress(trials, "solving")], f"{name.capitalize()}: {subject}"
    _print_trials(title, list(trials[0].labels), _SHOWN[name] | {"gap": ("Gap", ".2%")}, rows)
    if short := sum(row["status"] in ("work_limit", "time_limit") for row in rows):
        print_warning(f"{short} of the {len(rows)} trials stopped at a limit, with the gaps shown.")
    # As objects, so that a count stays whole beside an empty cell.
    write_file(folder / f"{name}.csv", pd.DataFrame(rows, dtype=object).to_csv(index=False, lineterminator="\n"))
    plot(pd.DataFrame(rows), title, folder / f"{name}.png")
    err.print(f"wrote {name}.csv and {name}.png to {folder}")


def write_case(folder: Path, subject: str, case: Case) -> None:
    with err.status("solving"):
        plan = case.plan()
    for warning in plan.warnings + plan.solver.warnings:
        print_warning(warning)
    if plan.details:
        print_hourly_profits(plan.details["paper_hours"])
    out.print(
        describe_distances(
            {reduction.method: reduction.transport_distance_usd_per_mwh for reduction in case.reductions}
        )
    )
    out.print(
        f"The model's profit is {plan.solver.objective_usd:z,.0f} dollars, with a gap of {plan.solver.gap:.2%}. "
        f"Settled in the same scenarios, the bids earn {case.settled_profit_usd(plan):z,.0f}."
    )

    paths = case.paths(plan)
    tables = case_tables(case, plan, paths)
    for name, table in tables.items():
        write_file(folder / f"{name}.csv", table.to_csv(index=False, lineterminator="\n"))
    case_plots.plot_scenarios(case, f"Scenarios: {subject}", folder / "scenarios.png")
    case_plots.plot_envelopes(case, paths, f"Feasible envelopes: {subject}", folder / "envelopes.png")
    case_plots.plot_bids(case, plan, f"Bids by hour: {subject}", folder / "bids.png")
    case_plots.plot_levels(case, paths, f"Level paths: {subject}", folder / "levels.png")
    err.print(f"wrote {', '.join(f'{name}.csv' for name in tables)} and four plots to {folder}")


def _print_trials(title: str, labels: Sequence[str], shown: dict[str, tuple[str, str]], rows: Sequence[Row]) -> None:
    lines = []
    for row in rows:
        cells = [str(row["status"])] if pd.isna(row["gap"]) else [_cell(row[key], shown[key][1]) for key in shown]
        lines.append([*(str(row[label]) for label in labels), *cells])
    print_table(title, [*map(str.capitalize, labels), *(heading for heading, _ in shown.values())], lines)


def _cell(value: str | float | None, form: str) -> str:
    if pd.isna(value):
        return ""
    # A solution that earns nothing has a gap of millions of percent.
    return "over 1000%" if form.endswith("%") and float(value) > 10 else format(value, form)
