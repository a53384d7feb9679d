"""PJM's awards beside the inferred ones, for a person to read."""

from vspsh.cli.output import out, print_table, print_warning
from vspsh.market.calendar import hour_ending
from vspsh.pipeline.award_doubts import award_doubts
from vspsh.pipeline.ledger import LedgerDay


def print_award_differences(entry: LedgerDay) -> None:
    if differences := entry.awards.differences:
        rows = [
            [f"{hour_ending(hour)} {unit} {kind}", f"{pjm_mw:z.1f}", f"{ours_mw:z.1f}", f"{pjm_mw - ours_mw:+.1f}"]
            for (hour, unit, kind), (pjm_mw, ours_mw) in differences.items()
        ]
        headings = ["Hour ending", "PJM, MW", "Inferred, MW", "Difference"]
        print_table(f"{entry.day}: PJM's awards differ from the inferred ones, and they win", headings, rows)


def print_recorded_awards(entry: LedgerDay) -> None:
    print_award_differences(entry)
    if entry.run and entry.awards.recorded_mw.keys() & entry.awards.unpriced:
        out.print(f"{entry.day} lacks prices, so `vspsh settle` will show any difference from the inferred awards.")
    elif entry.run and not entry.awards.differences:
        out.print(f"{entry.day}: PJM's awards agree with the inferred ones.")
    for doubt in award_doubts(entry):
        print_warning(doubt)
