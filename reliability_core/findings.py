"""Findings: doubts about the data, in one shape wherever they are raised."""

from collections.abc import Iterable

import polars as pl

FINDING_SCHEMA = pl.Schema(
    {
        "code": pl.String(),
        "message": pl.String(),
        "fleet": pl.String(),
        "system": pl.String(),
        "item": pl.String(),
        "source_file": pl.String(),
        "source_row": pl.Int64(),
        "count": pl.Int64(),
    }
)


def findings_for(cases: pl.DataFrame, code: str, message: str | pl.Expr) -> pl.DataFrame:
    """A finding per row of `cases`, which lends whichever finding columns it has."""
    stated = cases.with_columns(
        code=pl.lit(code), message=pl.lit(message) if isinstance(message, str) else message
    )
    absent = [name for name in FINDING_SCHEMA if name not in stated.columns]
    return (
        stated.with_columns(pl.lit(1 if name == "count" else None).alias(name) for name in absent)
        .select(pl.col(name).cast(dtype) for name, dtype in FINDING_SCHEMA.items())
        .head(cases.height)
    )


def finding(code: str, message: str, **concerned: str | int | None) -> pl.DataFrame:
    """A single finding; `concerned` sets its other columns."""
    row = {"code": code, "message": message, "count": 1, **concerned}
    return pl.DataFrame([row], schema=FINDING_SCHEMA)


def gather_findings(parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """All of `parts` as one frame, which is empty but typed if there are none."""
    return pl.concat([pl.DataFrame(schema=FINDING_SCHEMA), *parts])
