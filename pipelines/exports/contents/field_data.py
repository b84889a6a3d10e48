"""Warranty complaints and production counts."""

import polars as pl

from pipelines.exports.contents.stray_dates import reject_future
from pipelines.exports.rows import Rows
from pipelines.exports.values.numbers import parse_numbers
from pipelines.exports.values.times import parse_times

_WHOLE_PERIOD = r"(?i)^(?:all|total|sum|summe|gesamt|\*)$"
_THOUSANDS = r"^[1-9]\d{0,2}(?:[.,]\d{3})+$"


def _local_dates(rows: Rows, instants: pl.Series) -> pl.Series:
    return instants.dt.convert_time_zone(rows.zone).dt.date()


def read_complaints(rows: Rows) -> tuple[pl.DataFrame, pl.DataFrame]:
    times = {
        field: rows.times(field, months=True) for field in ("produced", "registered", "repaired")
    }
    rows.require("produced", times["produced"])
    rows.require("repaired", times["repaired"])
    reject_future(rows, {"repaired": times["repaired"]})
    usage = rows.numbers("usage")
    rows.reject(usage < 0, "usage {} is negative", "usage")
    fields = {
        "id": rows.text("id"),
        "ident": rows.text("ident"),
        **{field: _local_dates(rows, instants) for field, instants in times.items()},
        "usage": usage,
        "part": rows.text("part"),
    }
    return rows.finish(fields, times["repaired"].is_null())


def read_production(rows: Rows) -> tuple[pl.DataFrame, pl.DataFrame]:
    """If no row names a month, each is a total over the whole period."""
    text = rows.text("month")
    text = text.set(text.str.contains(_WHOLE_PERIOD).fill_null(False), None)
    parsed = parse_times(text, rows.zone, rows.order, rows.source.date_format, months=True)
    month = _local_dates(rows, rows.checked("month", parsed, "month", True)).dt.month_start()
    is_total = text.null_count() == text.len()
    if not is_total:
        rows.require("month", month)

    # A count is whole, so 1.200 and 1,200 can only be thousands.
    cells = rows.text("quantity")
    is_grouped = cells.str.contains(_THOUSANDS).fill_null(False)
    if not rows.grid.sheets[0].is_typed and rows.source.decimal is None:
        cells = cells.str.replace_all("[.,]", "").zip_with(is_grouped, cells)
    quantity = rows.checked("quantity", parse_numbers(cells, rows.mark), "number", True)
    rows.require("quantity", quantity)
    is_count = quantity.is_between(0, 1e12) & (quantity == quantity.round())
    rows.reject(~is_count, "quantity {} is not a whole number of units", "quantity")
    fields = {
        "month": month,
        "quantity": quantity.cast(pl.Int64, strict=False),
        "part": rows.text("part"),
    }
    return rows.finish(fields, (quantity if is_total else month).is_null())
