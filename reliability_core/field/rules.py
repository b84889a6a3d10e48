"""What the analysis of field data takes as given."""

from dataclasses import dataclass
from datetime import date

import polars as pl

DAYS_PER_MONTH = 30.4375
MONTHS = "months"
POOLED_PARTS = "(pooled parts)"
SURPRISING_SILENCE = 20
"""Complaints that a gap would have held at the usual rate, beyond which it is no chance."""


@dataclass(frozen=True)
class Warranty:
    """Cover ends at whichever limit a unit reaches first."""

    months: float | None = None
    usage: float | None = None


@dataclass(frozen=True)
class FieldRules:
    evaluation_date: date | None = None
    known_until: date | None = None
    """Nothing later is used, not even planned production."""
    delay_months: float | None = None
    warranty: Warranty = Warranty()
    forecast_warranty: Warranty | None = None
    has_variants: bool = False
    unit: str = MONTHS
    usage_per_month: float | None = None

    @property
    def ages_by_usage(self) -> bool:
        return self.unit.strip().lower() not in (MONTHS, "month")


def months_between(earlier: pl.Expr, later: pl.Expr) -> pl.Expr:
    return (later - earlier).dt.total_days() / DAYS_PER_MONTH


def may_be_month_only(day: pl.Expr) -> pl.Expr:
    """A month written without a day is read as its 15th."""
    return day.dt.day() == 15
