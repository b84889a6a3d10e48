"""The figures that every age depends on: as set, or else estimated from the complaints."""

import math
from dataclasses import dataclass
from datetime import date

import polars as pl

from reliability_core.field.rules import DAYS_PER_MONTH, FieldRules, Warranty, months_between
from reliability_core.findings import finding, gather_findings


@dataclass(frozen=True)
class Basis:
    evaluation_date: date
    delay_months: float
    usage_per_month: float | None
    age_per_month: float
    """1 where ages are in months, else `usage_per_month`."""

    def months_to_use(self, usage: float | pl.Expr) -> pl.Expr:
        return usage / pl.lit(self.usage_per_month, pl.Float64)

    def cover_months(self, warranty: Warranty) -> pl.Expr:
        """How long a unit of average usage is covered; infinite without a limit."""
        by_usage = self.months_to_use(warranty.usage) if warranty.usage else None
        return pl.min_horizontal(pl.lit(warranty.months or math.inf, pl.Float64), by_usage)


def evaluation_date(complaints: pl.DataFrame, rules: FieldRules) -> date:
    first, last = complaints.select(pl.min("repaired"), last=pl.max("repaired")).row(0)
    evaluated: date = min(rules.evaluation_date or last, rules.known_until or date.max)
    if evaluated < first:
        raise ValueError(f"evaluation_date is {evaluated}, before the first repair ({first})")
    return evaluated


def settle_basis(
    complaints: pl.DataFrame, evaluated: date, rules: FieldRules
) -> tuple[Basis, pl.DataFrame]:
    """`complaints` are those up to `evaluated`, with a `unit_key` that they share within a unit."""
    found = []
    if rules.evaluation_date is None:
        message = (
            f"The evaluation date is {evaluated}, the latest repair. Set field.evaluation_date to "
            "the day up to which the complaints are complete: late reports make lives look long."
        )
        found.append(finding("assumed_evaluation_date", message))
    delay = rules.delay_months
    if delay is None:
        delay = _mean_delay(complaints)
        message = (
            f"Units go into use {delay:.2f} months after production, the mean in the complaints. "
            "Set field.delay_months if you know better."
        )
        found.append(finding("assumed_delay", message))
    rate = rules.usage_per_month
    warranties = (rules.warranty, rules.forecast_warranty or rules.warranty)
    if rate is None and (rules.ages_by_usage or any(w.usage for w in warranties)):
        rate = _mean_usage_per_month(complaints, delay)
        message = (
            f"A unit's usage is taken as {rate:,.6g} a month, estimated from the complaints alone. "
            "That is biased, since heavy users fail first: set field.usage_per_month."
        )
        found.append(finding("assumed_usage_per_month", message))
    if not rules.ages_by_usage and complaints["usage"].null_count() < complaints.height:
        message = (
            "The complaints have a usage column, but ages are in months. To fit by usage, set "
            'field.unit (such as "km") and field.usage_per_month.'
        )
        found.append(finding("assumed_months", message))
    age_per_month = rate if rate and rules.ages_by_usage else 1.0
    return Basis(evaluated, delay, rate, age_per_month), gather_findings(found)


def _mean_delay(complaints: pl.DataFrame) -> float:
    delays = complaints.unique("unit_key").select(
        (pl.col("registered") - pl.col("produced")).dt.total_days().mean()
    )
    days: float | None = delays.item()
    if days is None:
        raise ValueError(
            "delay_months is needed, since no complaint has a registration date: set it to the "
            "usual months from production to the start of use (0 if there is no delay)"
        )
    return max(days / DAYS_PER_MONTH, 0.0)


def _mean_usage_per_month(complaints: pl.DataFrame, delay: float) -> float:
    months = pl.coalesce(
        months_between(pl.col("registered"), pl.col("repaired")),
        months_between(pl.col("produced"), pl.col("repaired")) - delay,
    )
    used = complaints.filter(pl.col("usage") > 0, months > 0)
    if used.is_empty():
        raise ValueError(
            "usage_per_month is needed, since `unit` or a warranty's usage limit is set but no "
            "complaint gives a usage"
        )
    return float(used.select(pl.sum("usage") / months.sum()).item())
