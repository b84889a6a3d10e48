"""Forecasts of failures."""

import polars as pl
from scipy.stats import nbinom

from pipelines.assets.table_asset import fleet_asset
from pipelines.settings import Settings
from pipelines.tables.forecasts import BACKTEST, FORECASTS
from reliability_core.groups import GROUP
from reliability_core.history.exposure import coming_exposure


@fleet_asset(FORECASTS, BACKTEST)
def forecasts(
    availability: pl.DataFrame,
    events: pl.DataFrame,
    systems: pl.DataFrame,
    meters: pl.DataFrame,
    settings: Settings,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Failures to expect of each item on each system in service, one row per horizon."""
    coming = coming_exposure(
        systems.filter("is_in_service"),
        events,
        meters,
        settings.rules(),
        settings.forecast.horizons_days,
    )
    rows = (
        availability.filter(stream="failure", unit="hours")
        .with_columns(
            n=pl.col("failures").sum().over(GROUP) + 0.5,
            time=pl.col("operating_hours").sum().over(GROUP),
        )
        .filter(pl.col("time") > 0)
        .join(coming.drop("unit"), on=["fleet", "system"], maintain_order="left_right")
    )
    confidence = settings.analysis.confidence
    count = nbinom(
        rows["n"].to_numpy(), (rows["time"] / (rows["time"] + rows["exposure"])).to_numpy()
    )
    return rows.with_columns(
        expected_failures=pl.col("n") / pl.col("time") * pl.col("exposure"),
        failures_lower=pl.Series(count.ppf((1 - confidence) / 2)),
        failures_upper=pl.Series(count.ppf((1 + confidence) / 2)),
        failure_probability=pl.Series(count.sf(0)),
        model=pl.lit("pooled_rate"),
        ageing_weight=0.0,
        confidence=confidence,
    ), BACKTEST.empty()
