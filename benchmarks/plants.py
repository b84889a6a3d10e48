"""Seeded plants of any size for the benchmarks: ten years of two shifts, 10 x 5 items.

| shape | At a million events |
|---|---|
| `even` | 1,000 systems in 200 fleets |
| `one_large_group` | 980,000 failures of one item in one fleet, beside 4,000 fleets of 5 records |
| `many_systems` | 20,000 systems of 50 records each, in 200 fleets |

More events make more fleets, except that the one large group grows.
"""

from pathlib import Path

import numpy as np
import polars as pl

SHAPES = ("even", "one_large_group", "many_systems")

_SETTINGS = """\
timezone = "Europe/Amsterdam"

[calendars.default]
shifts = ["Mon-Fri 06:00-22:00"]
"""
_FIRST_MONDAY = np.datetime64("2015-01-05T06:00:00", "s")
_WORKING_DAYS = 10 * 261
_SHIFT_SECONDS = 16 * 3600
_ASSEMBLIES, _PARTS = 10, 5
_ITEMS = _ASSEMBLIES * _PARTS
_KINDS = pl.Series(["failure", "event", "replacement"])
_KIND_SHARES = (0.8, 0.16, 0.04)


def write_plant(folder: Path, events: int = 1_000_000, shape: str = "even", seed: int = 0) -> None:
    """Write a project whose inbox/log.csv has exactly `events` rows, in order of start."""
    log = simulate_log(events, shape, seed)
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    (folder / "downlog.toml").write_text(_SETTINGS, encoding="utf-8")
    log.write_csv(folder / "inbox" / "log.csv", datetime_format="%Y-%m-%d %H:%M:%S")


def simulate_log(events: int, shape: str = "even", seed: int = 0) -> pl.DataFrame:
    """The log, in local time. Each item's records are a Weibull renewal process in shift time."""
    if shape not in SHAPES:
        raise ValueError(f'shape "{shape}" is not one of {", ".join(SHAPES)}')
    random = np.random.default_rng(seed)
    weights = random.lognormal(0, 0.5, _ITEMS)
    item = random.choice(_ITEMS, events, p=weights / weights.sum())
    kind = random.choice(len(_KINDS), events, p=_KIND_SHARES)
    minutes = 60 * random.lognormal(0, 0.7, events)
    if shape == "one_large_group":
        large, small = events - events // 50, events // 50
        system = np.append(random.integers(100, size=large), 100 + np.arange(small) // 5)
        fleet = np.maximum(system - 99, 0)
        item[:large] = kind[:large] = 0
        minutes[:large] *= min(1, 100_000 / events)
    else:
        per_system, per_fleet = (1000, 5) if shape == "even" else (50, 100)
        system = random.integers(max(events // per_system, 1), size=events)
        fleet = system // per_fleet
    beta = random.uniform(0.8, 3, _ITEMS)
    share = _renewal_times((system * _ITEMS + item) * 2 + (kind > 0), beta[item], random)
    day, second = np.divmod((share * _WORKING_DAYS * _SHIFT_SECONDS).astype(int), _SHIFT_SECONDS)
    start = _FIRST_MONDAY + (day // 5 * 7 + day % 5) * 86_400 + second
    end = start + np.ceil(minutes * 60).astype(int)
    return (
        pl.DataFrame({"fleet": fleet, "system": system, "item": item})
        .with_columns(
            start=pl.Series(start.astype("datetime64[ms]")),
            end=pl.Series(end.astype("datetime64[ms]")),
            kind=_KINDS.gather(kind),
        )
        .sort("start", maintain_order=True)
        .select(
            id=pl.format("WO{}", pl.int_range(pl.len()) + 10_000_000),
            fleet=pl.format("fleet {}", "fleet"),
            system=pl.format("unit {}", "system"),
            start="start",
            end="end",
            kind="kind",
            level_1=pl.format("assembly {}", pl.col("item") // _PARTS),
            level_2=pl.format("part {}", pl.col("item") % _PARTS),
        )
    )


def _renewal_times(
    process: np.ndarray, beta: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Each record's time as a share of the log's length.

    A process's gaps are laid round a circle that is cut at a random point, so that the log
    opens on equipment already in service.
    """
    gap = pl.col("gap")
    turned = pl.DataFrame({"process": process, "gap": random.weibull(beta)}).select(
        (gap.cum_sum() / gap.sum()).over("process")
    )
    cut = random.random(process.max(initial=0) + 1)
    shares: np.ndarray = (turned.to_series().to_numpy() + cut[process]) % 1
    return shares
