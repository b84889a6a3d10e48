"""How much each system will be used in the days after its window."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from reliability_core.clock.shift_clock import DAY, HOUR, read_system_clocks
from reliability_core.groups import Floats
from reliability_core.history.meters import gather_readings, measure_usage
from reliability_core.history.records import records_in_window
from reliability_core.history.rules import Rules
from reliability_core.history.timeline import build_timeline


def coming_exposure(
    systems: pl.DataFrame,
    events: pl.DataFrame,
    meters: pl.DataFrame,
    rules: Rules,
    horizons_days: Sequence[float],
) -> pl.DataFrame:
    """Shift hours, or usage at the mean rate, from each system's `end_at` to each horizon.

    Downtime to come is not taken off. A metered system with no rate has no rows.
    """
    systems = systems.sort("fleet", "system")
    horizons = pl.Series("horizon_days", horizons_days, strict=False)
    steps = np.rint(np.array([0, *horizons_days], dtype=np.float64) * DAY).astype(np.int64)
    instants = systems["end_at"].dt.epoch("us").to_numpy()[:, None] + steps
    system = np.repeat(np.arange(systems.height), steps.size)
    clock = read_system_clocks(
        systems["calendar"], rules.all_calendars(), rules.timezone, system, instants.ravel()
    ).reshape(instants.shape)
    hours = (clock[:, 1:] - clock[:, :1]) / HOUR
    exposure = hours * _age_per_hour(systems, events, meters, rules)[:, None]
    return (
        systems.join(horizons.to_frame(), how="cross", maintain_order="left_right")
        .with_columns(exposure=pl.Series(exposure.ravel()))
        .filter(pl.col("exposure").is_not_nan())
        .select("fleet", "system", "horizon_days", "exposure", "unit")
    )


def _age_per_hour(
    systems: pl.DataFrame, events: pl.DataFrame, meters: pl.DataFrame, rules: Rules
) -> Floats:
    rate = np.ones(systems.height)
    metered = systems.filter("is_metered")
    if not metered.is_empty():
        readings = gather_readings(events, meters, metered, rules)
        records = records_in_window(events, metered, rules)
        timeline = build_timeline(records, metered, readings, rules)
        rate[systems["is_metered"].to_numpy()] = measure_usage(readings, metered, timeline).rate
    return rate
