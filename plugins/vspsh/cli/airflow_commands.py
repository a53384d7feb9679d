"""`vspsh demo`, `up` and `airflow`. They start Airflow in processes of its own, and never import it."""

import logging
from typing import Annotated

import typer

from vspsh.cli.output import err, out
from vspsh.errors import PlantFileError
from vspsh.files.plant.loading import find_plant_files
from vspsh.settings import load_settings

log = logging.getLogger(__name__)

UseDemo = Annotated[bool, typer.Option("--demo", help="Use the demo's home, plant and synthetic prices.")]


def demo() -> None:
    """Run the real bid DAG on synthetic prices, and show tomorrow's bids."""
    from vspsh.cli.bid_table import print_bids
    from vspsh.orchestration.demo import demo_settings, run_demo
    from vspsh.warehouse.database import open_warehouse

    with err.status("running the demo"):
        settings = demo_settings(load_settings())
        run = run_demo(settings)
    print_bids(open_warehouse(settings), run)
    out.print(f"The prices are SYNTHETIC, and are kept apart from real ones, in {settings.home}.", style="yellow")
    out.print(
        "To see the desk, with two weeks of history, in the Airflow UI: `vspsh up --demo`, or `make ui` in a checkout. "
        "To try approval, add `--approval`, and choose Bid again on tomorrow's page."
    )


def up(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The UI's port on 127.0.0.1.")] = 8080,
    demo: UseDemo = False,
    approval: Annotated[bool, typer.Option("--approval", help="Have bids wait for approval.")] = False,
) -> None:
    """Run Airflow with the DAGs and its UI, on loopback, until Ctrl-C."""
    from vspsh.orchestration.demo import prepare_demo
    from vspsh.orchestration.local_airflow import LocalAirflow
    from vspsh.orchestration.services import run_services
    from vspsh.warehouse.database import open_warehouse

    settings = prepare_demo(load_settings()) if demo else load_settings()
    open_warehouse(settings)
    try:
        find_plant_files(settings.plants_path)
    except PlantFileError as cause:
        log.warning("%s Until then the DAGs fail. `vspsh up --demo` needs none.", cause)
    overrides = {"VSPSH_REQUIRE_APPROVAL": "true"} if approval or load_settings().require_approval else {}
    airflow = LocalAirflow(settings, isolated=demo, overrides=overrides)

    def announce(url: str) -> None:
        user, password = airflow.login()
        out.print(f"Airflow is up at {url}\n  user: {user}\n  password: {password}\nPress Ctrl-C to stop it.")

    run_services(airflow, port, when_ready=announce)


def airflow(context: typer.Context, demo: UseDemo = False) -> None:
    """Run an `airflow` command against the Airflow that `vspsh up` runs."""
    from vspsh.orchestration.demo import demo_settings
    from vspsh.orchestration.local_airflow import LocalAirflow

    settings = demo_settings(load_settings()) if demo else load_settings()
    raise typer.Exit(LocalAirflow(settings, isolated=demo).call(context.args))
