"""Where a forecast does not reach: fleets seen too briefly, and systems whose fate is unknown."""

from collections.abc import Sequence

import polars as pl

from reliability_core.findings import findings_for, gather_findings

_LEAST_DAYS = 1
"""A window opens at a record, so within a day the rate is that of a single incident."""
_FURTHEST_REACH = 10
"""A horizon of more than this many histories is flagged."""


def is_seen_too_briefly() -> pl.Expr:
    """For rows of `systems`."""
    return _days_observed().over("fleet") < _LEAST_DAYS


def of_whole_fleets(forecasts: pl.DataFrame, systems: pl.DataFrame) -> pl.DataFrame:
    """The forecasts that may be summed to a fleet's demand: no running system is left out."""
    return forecasts.join(systems.filter(_is_dropped()), on="fleet", how="anti")


def find_forecast_limits(systems: pl.DataFrame, horizons_days: Sequence[int]) -> pl.DataFrame:
    """Findings on the fleets whose forecast is missing, partial or far ahead of its evidence."""
    fleets = (
        systems.group_by("fleet")
        .agg(
            days=_days_observed(),
            n_systems=pl.len(),
            n_dropped=_is_dropped().sum(),
            is_running=pl.col("is_in_service").any(),
        )
        .sort("fleet")
    )
    days, longest = pl.col("days"), max(horizons_days)
    running = fleets.filter("is_running")
    return gather_findings(
        [
            findings_for(
                fleets.filter(pl.col("n_dropped") > 0).with_columns(count="n_dropped"),
                "not_in_service",
                pl.format(
                    'With span = "system", {} of the {} systems of fleet {} end at their last '
                    "record. They have no forecast, and the fleet gets no spares. If they still "
                    "run, set observation.end, and give the retired ones an end in the systems "
                    "list.",
                    *("n_dropped", "n_systems", "fleet"),
                ),
            ),
            findings_for(
                running.filter(days < _LEAST_DAYS),
                "short_history",
                pl.format(
                    "Fleet {} was observed for less than a day, so it has no forecast and no "
                    "spares. If it was logged from earlier, set observation.start.",
                    "fleet",
                ),
            ),
            findings_for(
                running.filter(days >= _LEAST_DAYS, days * _FURTHEST_REACH < longest),
                "short_history",
                pl.format(
                    f"Fleet {{}} is forecast {longest} days ahead from {{}} days of log, so take "
                    "its forecasts and spares as rough. If it was logged from earlier, set "
                    "observation.start.",
                    "fleet",
                    days.round(1),
                ),
            ),
        ]
    )


def _days_observed() -> pl.Expr:
    return (pl.col("end_at").max() - pl.col("start_at").min()).dt.total_seconds() / 86_400


def _is_dropped() -> pl.Expr:
    return (pl.col("end_from") == "system") & ~pl.col("is_in_service")
