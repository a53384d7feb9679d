"""Wire up the commands, and turn an expected failure into one message."""

import os
import sys

import typer

from vspsh.cli import (
    airflow_commands,
    backtest_command,
    bid_commands,
    owner_commands,
    price_commands,
    record_commands,
    result_commands,
    revise_command,
    settle_command,
    setup_commands,
    study_command,
)
from vspsh.cli.output import prepare_terminal, print_error
from vspsh.common.garbage import collect_less
from vspsh.errors import VspshError

app = typer.Typer(
    help="Day-ahead bids for a variable-speed pumped-storage hydro plant in PJM.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they can show local variables, which may hold secrets
    rich_markup_mode=None,
)
app.command()(airflow_commands.demo)
app.command()(setup_commands.init)
app.command()(setup_commands.check)
app.command()(airflow_commands.up)
app.command("import")(price_commands.import_)
app.command()(price_commands.pull)
app.command()(bid_commands.bid)
app.command()(bid_commands.backfill)
app.command()(bid_commands.publish)
app.command()(revise_command.revise)
app.command()(result_commands.export)
app.command()(result_commands.report)
app.command()(result_commands.status)
app.add_typer(record_commands.app, name="record")
app.command()(settle_command.settle)
app.command()(backtest_command.backtest)
app.command()(owner_commands.review)
app.command()(owner_commands.compare)
app.command()(owner_commands.plan_outage)
app.command()(study_command.study)
app.command(context_settings={"allow_extra_args": True, "allow_interspersed_args": False})(airflow_commands.airflow)


def main(arguments: list[str] | None = None) -> None:
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Arrow's own reserves a gigabyte of addresses
    collect_less()
    prepare_terminal()
    try:
        app(arguments, prog_name="vspsh")
    except VspshError as cause:
        print_error(cause)
        sys.exit(1)
    except OSError as cause:
        print_error(f"{cause.filename}: {cause.strerror}." if cause.filename else cause)
        sys.exit(1)
