"""What a table's rows must be like, and two ways to find those that are not. A test holds the two together."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from vspsh.common.lazy import pd


class Expectation(NamedTuple):
    """One of Great Expectations' checks. Each passes a missing value, unless it is `present`."""

    class_name: str
    arguments: dict[str, Any]
    columns: list[str]
    is_met: Callable[[pd.DataFrame], pd.Series]  # the same check, in pandas


Finder = Callable[["pd.DataFrame", Expectation], list[int]]  # it returns the labels of the rows that fail


def present(column: str) -> Expectation:
    return Expectation("ExpectColumnValuesToNotBeNull", {"column": column}, [column], lambda rows: rows[column].notna())


def among(column: str, values: Sequence[object]) -> Expectation:
    return _of_values("ExpectColumnValuesToBeInSet", column, lambda cells: cells.isin(values), value_set=list(values))


def between(column: str, low: float, high: float) -> Expectation:
    name = "ExpectColumnValuesToBeBetween"
    return _of_values(name, column, lambda cells: cells.between(low, high), min_value=low, max_value=high)


def matching(column: str, pattern: str) -> Expectation:
    name = "ExpectColumnValuesToMatchRegex"
    return _of_values(name, column, lambda cells: cells.astype(str).str.contains(pattern), regex=pattern)


def unique(columns: list[str]) -> Expectation:
    name = "ExpectCompoundColumnsToBeUnique"
    return Expectation(name, {"column_list": columns}, columns, lambda rows: ~rows.duplicated(columns, keep=False))


def _of_values(name: str, column: str, is_met: Callable[[pd.Series], pd.Series], **arguments: Any) -> Expectation:
    return Expectation(
        name, {"column": column, **arguments}, [column], lambda rows: rows[column].isna() | is_met(rows[column])
    )


def find_by_pandas(rows: pd.DataFrame, expectation: Expectation) -> list[int]:
    """This serves a person's files, because Great Expectations takes seconds to import."""
    return [] if rows.empty else list(rows.index[~expectation.is_met(rows)])


def great_expectations_finder() -> Finder:
    """Import the library, and return a finder that runs it. This serves what is pulled from PJM."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.WARNING)
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("prices").add_dataframe_asset("rows")
    table = asset.add_batch_definition_whole_dataframe("all")

    def find(rows: pd.DataFrame, expectation: Expectation) -> list[int]:
        if rows.empty:
            return []
        # It hashes all that it is given, and reports a named index's rows in another form.
        batch = table.get_batch({"dataframe": rows[expectation.columns].reset_index(drop=True)})
        check = getattr(gx.expectations, expectation.class_name)(**expectation.arguments)
        outcome = batch.validate(check, result_format="COMPLETE")
        failed = outcome.result.get("unexpected_index_list", [])
        # An expectation that crashes raises nothing, and must not pass for one that found no fault.
        if outcome.result.get("unexpected_count") != len(failed):
            raise RuntimeError(f"{expectation.class_name} gave no full result: {outcome.exception_info}")
        return list(rows.index[failed])

    return find
