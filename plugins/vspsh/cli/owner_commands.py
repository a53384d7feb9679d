"""`vspsh review`, `compare` and `plan-outage`. Heavy imports wait inside the commands, so that --help is quick."""

import json
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vspsh.cli import options
from vspsh.cli.output import err, out, print_table, print_warning, with_progress
from vspsh.common.output_files import write_file
from vspsh.files.plant.loading import load_plant
from vspsh.studies.findings import PRICE_IMPACT_PERCENT_PER_GW

if TYPE_CHECKING:
    from vspsh.report.study_charts import Study

PageFile = Annotated[Path | None, typer.Option("--out", metavar="FILE.html", help="Write a page that can be mailed.")]

_progress = partial(with_progress, description="replaying")


def review(
    plant_file: options.PlantFile,
    first: options.First,
    last: options.Last,
    as_json: options.Json = False,
    out_file: Annotated[
        Path | None, typer.Option("--out", metavar="FILE.html|FILE.xlsx", help="Write a page, or a workbook.")
    ] = None,
) -> None:
    """Show what the published bids earned, against what was expected and perfect foresight, and why."""
    from vspsh.pipeline.period_review import review_period

    options.day_range(first, last)
    options.require_writable(out_file, ".html", ".xlsx")
    _show(review_period(options.open_warehouse(), load_plant(plant_file), first, last), out_file, as_json=as_json)


def compare(
    variants: Annotated[list[Path], typer.Argument(metavar="VARIANT...", help="Plant files.", show_default=False)],
    first: options.First,
    last: options.Last,
    base: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The plant as it is. Unset, each variant is a new plant.")
    ] = None,
    real_time: options.BothMarkets = False,
    price_impact: Annotated[
        float,
        typer.Option(
            metavar="PERCENT", envvar="VSPSH_PRICE_IMPACT", help="By how much each added GW lowers the hour's price."
        ),
    ] = PRICE_IMPACT_PERCENT_PER_GW,
    as_json: options.Json = False,
    out_file: PageFile = None,
    pull: options.Pull = True,
) -> None:
    """Replay a plant and its variants over the same days, and show what each change is worth."""
    from vspsh.pipeline import pulling
    from vspsh.pipeline.market_data import load_market_data
    from vspsh.pipeline.puller import connect_to_pjm
    from vspsh.series.feeds import series_of
    from vspsh.studies import compare
    from vspsh.studies.side_by_side import Trial

    days, paths = options.day_range(first, last), [base, *variants] if base else variants
    options.require_writable(out_file, ".html")
    plants = [load_plant(path) for path in paths]
    names = compare.distinct_names(plants, [path.name for path in paths])
    compare.require_one_node(dict(zip(names, plants, strict=True)))
    warehouse = options.open_warehouse()
    if pull and (puller := connect_to_pjm(warehouse)):
        for plant in plants:
            pulling.pull_for_replay(puller, plant, days, real_time=real_time)
    # Plants that sell the same products read the same series.
    alike = {tuple(series_of(plant)): plant for plant in plants}
    data = {key: load_market_data(warehouse, [plant, *plants], first, last) for key, plant in alike.items()}
    trials = [
        Trial(name, plant, data[tuple(series_of(plant))], days) for name, plant in zip(names, plants, strict=True)
    ]
    result = compare.compare(
        trials[0] if base else None,
        trials[-len(variants) :],
        impact_percent_per_gw=price_impact,
        real_time=real_time,
        progress=_progress,
    )
    _show(replace(result, notes=warehouse.caveats + result.notes), out_file, as_json=as_json)


def plan_outage(
    plant_file: options.PlantFile,
    unit: Annotated[str, typer.Option(metavar="NAME", help="The unit that is to be out.")],
    length_days: Annotated[int, typer.Option("--days", metavar="N", help="How many days the outage lasts.")],
    first: options.First,
    last: options.Last,
    as_json: options.Json = False,
    out_file: PageFile = None,
) -> None:
    """Rank the windows of a period by what the unit's outage cost on the same dates of the stored years."""
    from vspsh.pipeline.market_data import load_market_data
    from vspsh.studies import outage_plan

    period, plant = options.day_range(first, last), load_plant(plant_file)
    options.require_writable(out_file, ".html")
    warehouse = options.open_warehouse()
    data = load_market_data(warehouse, [plant], date(outage_plan.FIRST_YEAR, 1, 1), first)
    result = outage_plan.plan_outage(plant, data, unit, length_days, period, _progress)
    _show(replace(result, notes=warehouse.caveats + result.notes), out_file, as_json=as_json)


def _show(study: "Study", out_file: Path | None, *, as_json: bool) -> None:
    if out_file:
        from vspsh.report.study_page import study_content

        write_file(out_file, study_content(study, out_file.suffix.lower().removeprefix(".")))
        err.print(f"wrote {out_file}")
    findings = study.findings()
    for note in findings.notes:
        print_warning(note)
    if as_json:
        print(json.dumps(findings.data, default=str))
        return
    out.print(findings.title, style="bold")
    out.print("\n".join(findings.sentences), end="\n\n")
    for table in findings.tables:
        print_table(table.title, table.headings, table.rows)
    out.print(findings.method)
