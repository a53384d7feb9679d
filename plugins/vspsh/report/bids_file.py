"""The bids file."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any

COLUMNS = (
    "plant",
    "unit",
    "operating_day",
    "hour_ending",
    "hour_beginning_utc",
    "mode",
    "product",
    "segment",
    "mw",
    "price_usd_per_mwh",
    "economic_min_mw",
    "economic_max_mw",
)


def bids_csv(rows: Iterable[Mapping[str, Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for row in rows:
        formatted = {
            "plant": _as_text(row["plant"]),
            "unit": _as_text(row["unit"]),
            "hour_beginning_utc": row["hour_beginning_utc"].isoformat(),
            **{column: f"{row[column]:z.1f}" for column in ("mw", "economic_min_mw", "economic_max_mw")},
            "price_usd_per_mwh": f"{row['price_usd_per_mwh']:z.2f}",
        }
        writer.writerow({**row, **formatted})
    return text.getvalue().encode()


def _as_text(name: str) -> str:
    """A spreadsheet would run a name that starts like a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name
