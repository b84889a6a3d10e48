"""Checks on the tables. A blocking check that fails stops the run before it publishes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import polars as pl

from pipelines.tables.exports import ROW_COUNTS, USED_IN
from pipelines.tables.schema import Table
from pipelines.workspace import Workspace


@dataclass(frozen=True)
class Check:
    name: str
    description: str
    find_fault: Callable[[Workspace], str | None]
    is_blocking: bool = True


def checks_for(table: Table) -> list[Check]:
    schema = Check("schema", "The columns are the declared ones.", partial(_schema_fault, table))
    return [schema] * table.is_published + _FURTHER_CHECKS.get(table.name, [])


def _schema_fault(table: Table, workspace: Workspace) -> str | None:
    found = workspace.scan(table.name).collect_schema()
    wrong = [name for name, dtype in table.schema.items() if found.get(name) != dtype]
    return f"Missing or of another type: {', '.join(wrong)}." if wrong else None


def _unaccounted_rows(workspace: Workspace) -> str | None:
    files = workspace.scan("files").collect()
    unbalanced = files.filter(pl.col("rows_read") != pl.sum_horizontal(ROW_COUNTS))
    if unbalanced.height:
        return f"The counts of {unbalanced['source_file'][0]} do not add up to its rows."
    for column, tables in (("rows_used", USED_IN.values()), ("rows_rejected", ["rejects"])):
        held = sum(workspace.scan(name).select(pl.len()).collect().item() for name in tables)
        if held != files[column].sum():
            return f"{column} adds up to {files[column].sum()}, but the tables hold {held} rows."
    return None


def _none_where(table: str, is_fault: pl.Expr, words: str) -> Callable[[Workspace], str | None]:
    def find_fault(workspace: Workspace) -> str | None:
        count = workspace.scan(table).filter(is_fault).select(pl.len()).collect().item()
        return f"{count:,} {words}." if count else None

    return find_fault


def _never_negative(table: str, *columns: str) -> Check:
    is_negative = pl.any_horizontal(pl.col(*columns) < 0)
    fault = _none_where(table, is_negative, "rows have a negative value")
    return Check("not_negative", f"No negative {' or '.join(columns)}.", fault)


def _warning(name: str, table: str, is_fault: pl.Expr, words: str) -> Check:
    return Check(name, f"Warns where {words}.", _none_where(table, is_fault, words), False)


_FURTHER_CHECKS = {
    "files": [
        Check("rows_accounted_for", "Every row read is counted exactly once.", _unaccounted_rows),
        _warning("none_refused", "files", pl.col("status") == "refused", "files were refused"),
    ],
    "rejects": [_warning("none_rejected", "rejects", pl.lit(True), "rows were rejected")],
    "findings": [_warning("no_doubts", "findings", pl.lit(True), "findings want a look")],
    "intervals": [_never_negative("intervals", "age")],
    "repairs": [_never_negative("repairs", "hours")],
    "field_life": [_never_negative("field_life", "age", "count")],
}
