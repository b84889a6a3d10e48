"""From the fitted models to an action, a schedule and a stock for every failure group."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from reliability_core.decisions.costs import with_listed_costs
from reliability_core.decisions.overhaul import best_overhaul_age, overhaul_cost_rate
from reliability_core.decisions.replacement import best_replacement_age, replacement_cost_rate
from reliability_core.decisions.spares import lead_time_failures, spares_needed
from reliability_core.decisions.wording import describe_advice
from reliability_core.groups import GROUP, Floats

LEAST_SAVING = 0.01
"""A schedule that saves a smaller share of the cost is not worth keeping."""
_CLEARLY_NOT = 0.01
"""The p-value below which perfect or minimal repair is ruled out."""


class Decisions(NamedTuple):
    decisions: pl.DataFrame
    ratios: pl.DataFrame
    findings: pl.DataFrame


def decide(
    weibull_params: pl.DataFrame,
    grp_params: pl.DataFrame,
    components: pl.DataFrame,
    forecasts: pl.DataFrame,
    *,
    cost_ratios: Sequence[float],
    lead_days: float,
    service_level: float,
) -> Decisions:
    """A row per failure group, and the schedules at `cost_ratios` for those that may want one."""
    best = weibull_params.filter(stream="failure", method="best").sort(GROUP)
    groups, findings = with_listed_costs(_with_patterns(best, grp_params), components)
    ratios = _at_ratios(groups, cost_ratios)
    scheduled = _with_actions(_with_schedules(groups), ratios)
    stocked = _with_spares(scheduled, forecasts, lead_days, service_level)
    return Decisions(describe_advice(stocked, ratios), ratios, findings)


def _with_patterns(best: pl.DataFrame, grp_params: pl.DataFrame) -> pl.DataFrame:
    """Adds `is_worsening` (repairs do not renew) and `wears_out` (they do, and the hazard rises).

    Age replacement assumes that a failure renews, so a worsening item gets an overhaul instead.
    """
    is_renewal, is_nhpp = (pl.col("model") == model for model in ("renewal", "nhpp"))

    def nhpp(name: str) -> pl.Expr:
        return pl.col(name).filter(is_nhpp).first()

    is_not_renewed = (nhpp("loglik") > pl.col("loglik").filter(is_renewal).first()) | (
        pl.col("p_perfect_repair").min() < _CLEARLY_NOT
    )
    trends = grp_params.group_by(GROUP).agg(
        is_worsening=(nhpp("status") == "ok") & (nhpp("beta_lower") > 1) & is_not_renewed,
        trend_beta=nhpp("beta"),
        trend_beta_lower=nhpp("beta_lower"),
        trend_beta_upper=nhpp("beta_upper"),
        trend_eta=nhpp("eta"),
        failures_per_system=nhpp("n_failures") / nhpp("n_systems"),
        is_partly_renewed=pl.col("p_minimal_repair").min() < _CLEARLY_NOT,
        has_unknown_age=nhpp("earlier_service").is_not_null(),
    )
    shows_wear = (
        (pl.col("reading") == "wear_out")
        & (pl.min_horizontal("beta", "beta_lower") > 1)
        & pl.col("eta").is_not_null()
    )
    return (
        best.join(trends, on=GROUP, how="left", maintain_order="left")
        .with_columns(pl.col("is_worsening").fill_null(False))
        .with_columns(wears_out=shows_wear.fill_null(False) & ~pl.col("is_worsening"))
    )


def _with_schedules(groups: pl.DataFrame) -> pl.DataFrame:
    """The best ages and their costs, for rows that have cost_planned and cost_failure."""
    beta, beta_lower, eta, trend_beta, trend_eta, planned, failure = (
        groups.select(
            "beta",
            "beta_lower",
            "eta",
            "trend_beta",
            pl.when("is_worsening").then("trend_eta"),
            "cost_planned",
            "cost_failure",
        )
        .to_numpy()
        .T
    )
    is_worsening, wears_out = groups["is_worsening"].to_numpy(), groups["wears_out"].to_numpy()
    age = best_replacement_age(np.where(wears_out, beta, np.nan), eta, planned, failure)

    def saving_if(shape: Floats) -> Floats:
        scheduled = replacement_cost_rate(age, shape, eta, planned, failure)
        return 1 - scheduled / replacement_cost_rate(np.inf, shape, eta, planned, failure)

    with np.errstate(invalid="ignore"):
        age[~(saving_if(beta) >= LEAST_SAVING)] = np.nan
        overhaul_age = best_overhaul_age(trend_beta, trend_eta, planned, failure)
        columns = {
            "replacement_age": age,
            "saving": saving_if(beta),
            "cautious_saving": saving_if(beta_lower),
            "overhaul_age": overhaul_age,
            "cost_rate": np.where(
                is_worsening,
                overhaul_cost_rate(overhaul_age, trend_beta, trend_eta, planned, failure),
                replacement_cost_rate(np.fmin(age, np.inf), beta, eta, planned, failure),
            ),
            "run_to_failure_cost_rate": np.where(
                is_worsening, np.nan, replacement_cost_rate(np.inf, beta, eta, planned, failure)
            ),
        }
    return groups.hstack(pl.DataFrame(columns, nan_to_null=True))


def _at_ratios(groups: pl.DataFrame, cost_ratios: Sequence[float]) -> pl.DataFrame:
    ratio = pl.col("cost_ratio")
    cases = (
        groups.filter(pl.col("wears_out") | pl.col("is_worsening"))
        .join(pl.DataFrame({"cost_ratio": sorted(set(map(float, cost_ratios)))}), how="cross")
        .with_columns(
            cost_planned=pl.when("is_worsening").then(ratio).otherwise(1.0),
            cost_failure=pl.when("is_worsening").then(1.0).otherwise(ratio),
        )
    )
    return (
        _with_schedules(cases)
        .select(
            *GROUP,
            ratio,
            "saving",
            "unit",
            action=pl.when("is_worsening").then(pl.lit("overhaul")).otherwise(pl.lit("replace")),
            age=pl.coalesce("replacement_age", "overhaul_age"),
        )
        .sort(*GROUP, ratio)
    )


def _with_actions(groups: pl.DataFrame, ratios: pl.DataFrame) -> pl.DataFrame:
    may_pay = ratios.group_by(GROUP).agg(may_pay=pl.col("age").is_not_null().any())
    pays = pl.col("replacement_age").is_not_null() | (
        pl.col("cost_planned").is_null() & pl.col("may_pay")
    )
    action = (
        pl.when("is_worsening")
        .then(pl.lit("overhaul"))
        .when(pays)
        .then(pl.lit("replace"))
        .when(pl.col("wears_out") | (pl.col("reading") == "random"))
        .then(pl.lit("run_to_failure"))
        .when(pl.col("reading") == "early_failures")
        .then(pl.lit("find_cause"))
        .otherwise(pl.lit("collect_data"))
    )
    return groups.join(may_pay, on=GROUP, how="left", maintain_order="left").with_columns(
        action=action
    )


def _with_spares(
    groups: pl.DataFrame, forecasts: pl.DataFrame, lead_days: float, service_level: float
) -> pl.DataFrame:
    """Nobody stocks whole systems, unless the components list gives a lead time for them."""
    leads = groups.with_columns(
        pl.col("lead_days").fill_null(pl.when(pl.col("level") > 0).then(lead_days)),
        is_lead_assumed=pl.col("lead_days").is_null(),
    )
    demand = lead_time_failures(leads, forecasts)
    expected, n_seen = demand.select("lead_failures", "n_occurrences").to_numpy().T
    spares = pl.Series(spares_needed(expected, n_seen, service_level), nan_to_null=True)
    return demand.with_columns(spares=spares.cast(pl.Int64), service_level=service_level)
