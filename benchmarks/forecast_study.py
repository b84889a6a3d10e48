"""Score the forecasts on simulated fleets, and on projects that have been run.

python benchmarks/forecast_study.py [PROJECT...]
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from reliability_core.forecasting.backtest import Log, forecast_at, score_forecasts, with_outcomes
from reliability_core.history.derive import derive_history
from reliability_core.history.placement import place_records
from reliability_core.history.rules import Rules
from reliability_core.history.windows import observe_systems

START = datetime(2015, 1, 1, tzinfo=UTC)
PAST_DAYS = 1460
HORIZONS = (30, 90, 365)
_INSTANT = pl.Datetime("us", "UTC")
_SOURCE = {"source_file": pl.String, "source_row": pl.Int64}


@dataclass(frozen=True)
class Truth:
    """One item on each system. Times are in days."""

    beta: float = 1
    eta: float = 300
    q: float = 0
    is_kijima2: bool = False
    systems: int = 30
    service: float = 0
    """Systems served for up to this long before the log."""
    replaced_at: float = np.inf
    unevenness: float = 0
    """Standard deviation of the systems' log hazards."""
    drift: float = 0
    """Standard deviation of a year's change in the log rate, of each system and of the fleet."""
    burst: float = 0
    """Mean further failures in the days after each failure."""
    repair_days: float = 0.1


WEAR_OUT = {
    "renewal, beta 3": Truth(3, 500),
    "renewal, beta 2, in service before the log": Truth(2, 400, service=3000),
    "renewal, beta 3, fleets of 5": Truth(3, 500, systems=5),
    "renewal, beta 3, few failures": Truth(3, 1700),
    "renewal, beta 3, uneven systems": Truth(3, 400, unevenness=0.8),
    "renewal, beta 3, 30-day repairs": Truth(3, 200, repair_days=30),
    "Kijima 1, beta 2.5, q 0.3": Truth(2.5, 500, 0.3),
    "Kijima 2, beta 3, q 0.5": Truth(3, 400, 0.5, is_kijima2=True),
    "minimal repair, beta 2.5": Truth(2.5, 700, 1),
    "minimal repair, beta 2, in service before the log": Truth(2, 700, 1, service=1500),
    "minimal repair, beta 3, replaced every 600 days": Truth(3, 400, 1, replaced_at=600),
}
NO_WEAR = {
    "constant rate": Truth(),
    "constant rate, fleets of 1": Truth(eta=30, systems=1),
    "uneven systems": Truth(unevenness=1),
    "drifting rates": Truth(eta=150, unevenness=0.5, drift=0.4),
    "bursts": Truth(unevenness=0.5, burst=2),
    "drifting rates and bursts": Truth(unevenness=0.7, drift=0.4, burst=1),
    "early failures, beta 0.6": Truth(0.6, 150),
}


def simulate_records(truth: Truth, fleets: int, seed: int = 0) -> pl.DataFrame:
    """Merged records of the past and of the longest horizon."""
    random = np.random.default_rng(seed)
    size, end = fleets * truth.systems, PAST_DAYS + max(HORIZONS) + 1
    frailty = random.lognormal(0, truth.unevenness, size)
    # Drift is a clock that runs unevenly, month by month.
    months = np.linspace(0, end, 61)
    steps = random.normal(size=(size, 60)) + random.normal(size=(fleets, 60)).repeat(
        truth.systems, 0
    )
    pace = np.exp(np.cumsum(steps * truth.drift / np.sqrt(12), axis=1))
    clocks = np.cumsum(np.insert(pace * months[1], 0, 0, axis=1), axis=1)
    now, virtual = -truth.service * random.random(size), np.zeros(size)
    due = truth.replaced_at * random.uniform(0.01, 1, size)
    parts = []
    while (running := np.flatnonzero(now < clocks[:, -1])).size:
        spent = (virtual / truth.eta) ** truth.beta + random.exponential(size=size) / frailty
        gap = truth.eta * spent ** (1 / truth.beta) - virtual
        fails, gap = gap < due, np.minimum(gap, due)
        parts.append((running, (now + gap)[running], fails[running]))
        now += gap + truth.repair_days
        virtual = (virtual * (truth.q if truth.is_kijima2 else 1) + truth.q * gap) * fails
        due = np.where(fails, due - gap, truth.replaced_at)
    system, time, fails = map(np.concatenate, zip(*parts, strict=True))
    is_logged = (time > 0) & (time < clocks[system, -1])
    system, time, fails = system[is_logged], time[is_logged], fails[is_logged]
    lift = np.arange(size) * (clocks.max() + 1)
    day = np.interp(time + lift[system], (clocks + lift[:, None]).ravel(), np.tile(months, size))
    echo = np.repeat(np.arange(len(day)), random.geometric(1 / (1 + truth.burst), len(day)) - 1)
    day = np.append(day, day[echo] + random.exponential(3, len(echo)))
    system, fails = np.append(system, system[echo]), np.append(fails, fails[echo])

    def instant(days: pl.Expr) -> pl.Expr:
        return pl.lit(START) + pl.duration(microseconds=(days * 86_400e6).cast(pl.Int64))

    return pl.DataFrame({"number": system, "day": day, "fails": fails}).select(
        *(pl.lit(None, pl.String).alias(name) for name in ("id", "text", "source_file")),
        *(pl.lit(None, pl.Boolean).alias(n) for n in ("otf", "is_down", "is_open", "is_replaced")),
        *(pl.lit(None, pl.Float64).alias(name) for name in ("meter", "cost")),
        event_id=pl.int_range(pl.len()),
        source_row=pl.int_range(pl.len()),
        fleet=pl.format("fleet {}", pl.col("number") // truth.systems),
        system=pl.format("unit {}", "number"),
        start_at=instant(pl.col("day")),
        end_at=instant(pl.col("day") + truth.repair_days),
        has_end=True,
        kind=pl.when("fails").then(pl.lit("failure")).otherwise(pl.lit("replacement")),
    )


def simulate_log(truth: Truth, fleets: int, seed: int = 0) -> tuple[Log, Rules]:
    end = START + timedelta(days=PAST_DAYS + max(HORIZONS))
    rules = Rules(start=START, end=end, new_at_start=truth.service == 0)
    number = pl.int_range(fleets * truth.systems)
    listed = pl.select(
        system=pl.format("unit {}", number),
        fleet=pl.format("fleet {}", number // truth.systems),
        start_at=pl.lit(None, _INSTANT),
        end_at=pl.lit(None, _INSTANT),
        new_at_start=pl.lit(None, pl.Boolean),
        calendar=pl.lit(None, pl.String),
    )
    events, _ = place_records(simulate_records(truth, fleets, seed), listed, rules)
    components = pl.DataFrame(
        schema={"item": pl.String, "fleet": pl.String, "otf": pl.Boolean, **_SOURCE}
    )
    meters = pl.DataFrame(
        schema={"system": pl.String, "read_at": _INSTANT, "meter": pl.Float64, **_SOURCE}
    )
    return Log(events.lazy(), listed, components, meters), rules


def simulate_outcomes(truth: Truth, fleets: int, seed: int = 0) -> pl.DataFrame:
    """Forecasts made after four years, with what the fifth brought."""
    log, rules = simulate_log(truth, fleets, seed)
    events = log.events.collect()
    systems, _ = observe_systems(events, log.system_list, rules)
    intervals = derive_history(events, systems, log.components, log.meters, rules).intervals
    cutoff = START + timedelta(days=PAST_DAYS)
    forecasts = forecast_at(log, rules, cutoff, HORIZONS, budget=10**9)
    return with_outcomes(forecasts, cutoff, systems, intervals.lazy())


def summarise(backtest: pl.DataFrame, by: Sequence[str] = ()) -> pl.DataFrame:
    """The forecasts' deviance over the better baseline's, their coverage and their bias."""

    def total(values: pl.Expr, model: str = "forecast") -> pl.Expr:
        return values.filter(pl.col("model") == model).sum()

    deviance, n = pl.col("deviance"), pl.col("n_forecasts")
    better = pl.min_horizontal(total(deviance, "own_rate"), total(deviance, "fleet_rate"))
    figures = {
        "ratio": total(deviance) / better,
        "coverage": total(pl.col("coverage") * n) / total(n),
        "bias": total(pl.col("predicted")) / total(pl.col("observed")),
    }
    return backtest.group_by(by).agg(**figures).sort(by) if by else backtest.select(**figures)


def _table_row(name: str, backtest: pl.DataFrame, *splits: str) -> str:
    ratio, coverage, bias = summarise(backtest).row(0)
    parts = (
        ", ".join(f"{key}: {part:.2f}" for key, part, *_ in summarise(backtest, [split]).rows())
        for split in splits
    )
    return f"| {name} | {ratio:.3f} | {' | '.join(parts)} | {coverage:.1%} | {bias:.2f} |"


def main(projects: Sequence[str]) -> None:
    if projects:
        print("| Log | Deviance ratio | By horizon | By level | Coverage | Predicted / observed |")
        for folder in map(Path, projects):
            backtest = pl.read_parquet(folder / "results" / "backtest.parquet")
            print(_table_row(folder.name, backtest, "horizon_days", "level"))
        return
    print("| Truth | Deviance ratio | By horizon | Coverage | Predicted / observed |")
    for name, truth in (WEAR_OUT | NO_WEAR).items():
        outcomes = simulate_outcomes(truth, min(3000 // truth.systems, 600))
        print(_table_row(name, score_forecasts(outcomes, 0.9), "horizon_days"))


if __name__ == "__main__":
    main(sys.argv[1:])
