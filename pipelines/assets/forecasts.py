"""Forecasts of failures, and their backtest."""

import polars as pl

from pipelines.assets.table_asset import fleet_asset, table_asset
from pipelines.settings import Settings
from pipelines.tables.forecasts import BACKTEST, FORECASTS
from reliability_core.forecasting.backtest import Log, backtest_forecasts
from reliability_core.forecasting.forecast import Plant, forecast_failures


@fleet_asset(FORECASTS)
def forecasts(
    events: pl.DataFrame,
    systems: pl.DataFrame,
    meters: pl.DataFrame,
    intervals: pl.DataFrame,
    availability: pl.DataFrame,
    grp_params: pl.DataFrame,
    settings: Settings,
) -> pl.DataFrame:
    """Failures to expect of each item on each system in service, one row per horizon."""
    return forecast_failures(
        Plant(events, systems, meters, intervals, availability, grp_params),
        settings.rules(),
        settings.forecast.horizons_days,
        settings.analysis.confidence,
    )


@table_asset(BACKTEST)
def backtest(
    events: pl.LazyFrame,
    system_list: pl.DataFrame,
    components: pl.DataFrame,
    meters: pl.DataFrame,
    systems: pl.DataFrame,
    intervals: pl.LazyFrame,
    settings: Settings,
) -> pl.DataFrame:
    """Scores of past forecasts, one row per fleet, level, cut-off, horizon and model."""
    scores = backtest_forecasts(
        Log(events, system_list, components, meters),
        systems,
        intervals,
        settings.rules(),
        settings.forecast.horizons_days,
        settings.analysis.confidence,
    )
    return BACKTEST.empty() if scores is None else scores
