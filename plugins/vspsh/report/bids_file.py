"""The bids file."""

import csv
import io
from collections.abc import Iterable

from vspsh.market.offers import Offer, rows_of


def bids_csv(plant: str, offers: Iterable[Offer]) -> bytes:
    """Return the offers as the bids file, with a row for each segment."""
    text, rows = io.StringIO(), list(rows_of(plant, offers))
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    for row in rows:
        row |= {column: _as_text(row[column]) for column in ("plant", "unit")}
        row |= {column: f"{row[column]:z.1f}" for column in ("mw", "economic_min_mw", "economic_max_mw")}
        hour, price = row["hour_beginning_utc"].isoformat(), f"{row['price_usd_per_mwh']:z.2f}"
        writer.writerow(row | {"hour_beginning_utc": hour, "price_usd_per_mwh": price})
    return text.getvalue().encode()


def _as_text(name: str) -> str:
    """Put a ' before a name that a spreadsheet would run as a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name
