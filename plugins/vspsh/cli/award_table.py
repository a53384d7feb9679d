"""PJM's awards beside the inferred ones, for a person to read."""

from vspsh.cli.output import print_table
from vspsh.market.calendar import hour_ending
from vspsh.pipeline.ledger import LedgerDay


def print_award_differences(entry: LedgerDay) -> None:
    if differences := entry.awards.differences:
        rows = [
            [f"{hour_ending(hour)} {unit} {kind}", f"{pjm_mw:z.1f}", f"{ours_mw:z.1f}", f"{pjm_mw - ours_mw:+.1f}"]
            for (hour, unit, kind), (pjm_mw, ours_mw) in differences.items()
        ]
        headings = ["Hour ending", "PJM, MW", "Inferred, MW", "Difference"]
        print_table(f"{entry.day}: PJM's awards differ from the inferred ones, and they win", headings, rows)
