"""The parts that have not failed: originals by production month, and spares.

Both come as: part, count, origin, fitted (when the part's life began), ends (when observation
ends) and cover (when the warranty to forecast for ends), in months from the evaluation date.
"""

import polars as pl

from reliability_core.field.basis import Basis
from reliability_core.field.production import is_by_part
from reliability_core.field.rules import POOLED_PARTS, FieldRules, Warranty, months_between
from reliability_core.findings import findings_for


def intact_originals(
    built: pl.DataFrame, failures: pl.DataFrame, basis: Basis, rules: FieldRules
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each month's output less its first complaints, and findings where too few were built."""
    failed = failures.filter(~pl.col("is_repeat")).with_columns(
        month=pl.col("produced").dt.month_start()
    )
    if is_by_part(built):
        cohorts = built
    elif rules.has_variants:
        cohorts = built.with_columns(part=pl.lit(POOLED_PARTS))
        failed = failed.with_columns(part=pl.lit(POOLED_PARTS))
    else:
        cohorts = built.drop("part").join(failures.select("part").unique(), how="cross")
    counted = cohorts.join(
        failed.group_by("part", "month").agg(failed=pl.len().cast(pl.Int64)),
        on=["part", "month"],
        how="full",
        coalesce=True,
    ).with_columns(pl.col("quantity", "failed").fill_null(0))
    message = pl.format(
        "More first complaints ({}) than units produced ({}) in {}, so none of that month is "
        "counted as intact. Check the quantity, and give idents so that repeats are recognised.",
        "failed",
        "quantity",
        pl.col("month").dt.strftime("%Y-%m"),
    )
    excess = counted.filter(pl.col("failed") > pl.col("quantity")).sort("part", "month")
    middle = pl.col("month") + pl.duration(days=14)
    started = months_between(pl.lit(basis.evaluation_date), middle) + basis.delay_months
    intact = counted.filter(pl.col("quantity") > pl.col("failed")).select(
        "part",
        count=pl.col("quantity") - pl.col("failed"),
        origin=pl.lit("original"),
        fitted=started,
        ends=started + basis.cover_months(rules.warranty),
        cover=started + basis.cover_months(rules.forecast_warranty or rules.warranty),
    )
    found = findings_for(excess.with_columns(item="part"), "more_complaints_than_units", message)
    return intact, found


def intact_spares(failures: pl.DataFrame, basis: Basis, rules: FieldRules) -> pl.DataFrame:
    """The spare fitted at the latest repair of each part on each unit."""
    return failures.filter("is_latest").select(
        "part",
        count=pl.repeat(1, pl.len(), dtype=pl.Int64),
        origin=pl.lit("spare"),
        fitted="failed",
        ends=_cover_end(basis, rules.warranty),
        cover=_cover_end(basis, rules.forecast_warranty or rules.warranty),
    )


def _cover_end(basis: Basis, warranty: Warranty) -> pl.Expr:
    """A spare's cover is its unit's, and the usage read at the repair tells how much is left."""
    by_average = pl.col("started") + basis.cover_months(warranty)
    if warranty.usage is None:
        return by_average
    by_reading = pl.col("failed") + basis.months_to_use(warranty.usage - pl.col("usage"))
    by_time = pl.col("started") + basis.cover_months(Warranty(months=warranty.months))
    return pl.min_horizontal(by_time, by_reading.fill_null(by_average))
