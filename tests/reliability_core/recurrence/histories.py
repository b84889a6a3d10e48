"""Failure histories for the tests: published ones, and simulated ones with a known truth."""

import numpy as np
import polars as pl


def gaps_of(systems):
    """Gaps from the reference files' form: each system's failure ages and its end."""
    rows = []
    for system, history in enumerate(systems):
        ages = [0, *history["failure_ages"]]
        ends = [(age, "occurrence") for age in np.diff(ages)]
        if history["end"] > ages[-1]:
            ends.append((history["end"] - ages[-1], "window_end"))
        rows += [(system, seq, float(age), end) for seq, (age, end) in enumerate(ends, 1)]
    return pl.DataFrame(rows, schema=["system", "seq", "age", "ended_by"], orient="row")


def one_system(*ages):
    return gaps_of([{"failure_ages": np.cumsum(ages), "end": 0}])


def simulate(seed, groups, systems, beta, q, model, *, failures=None, window=np.inf, service=0.0):
    """Systems with eta = 1, seen for `failures` failures or for `window` after `service`.

    Beta and q may be given for each group, and service for each system.
    """
    rng = np.random.default_rng(seed)
    size = groups * systems
    beta, q = (np.repeat(np.broadcast_to(value, groups), systems) for value in (beta, q))
    is_new = np.broadcast_to(np.equal(service, 0), size)
    clock, virtual, seq = np.zeros(size) - service, np.zeros(size), np.zeros(size, dtype=int)
    parts = []
    while (is_running := (clock < window) & (seq < (failures or np.inf))).any():
        gap = (virtual**beta + rng.exponential(size=size)) ** (1 / beta) - virtual
        seen = np.flatnonzero(is_running & (clock + gap > 0))
        seq[seen] += 1
        age = np.minimum(clock + gap, window) - np.maximum(clock, 0)
        parts.append((seen, seq[seen], age[seen], (clock + gap <= window)[seen]))
        clock = clock + gap
        virtual = q * (virtual + gap) if model == "kijima2" else virtual + q * gap
    system, seq, age, is_failure = map(np.concatenate, zip(*parts, strict=True))
    first = np.where(is_new[system], "new", "unknown")
    return pl.DataFrame(
        {
            "group": system // systems,
            "system": system % systems,
            "seq": seq,
            "age": age,
            "started_by": np.where(seq == 1, first, "repair"),
            "ended_by": np.where(is_failure, "occurrence", "window_end"),
        }
    ).sort("group", "system", "seq")


def as_intervals(gaps):
    """Simulated gaps with the columns of the `intervals` table that the models read."""
    return gaps.with_columns(
        fleet=pl.format("fleet {}", pl.col("group") % 3),
        level=pl.lit(1, pl.Int64),
        item=pl.col("group").cast(pl.String),
        stream=pl.lit("failure"),
        system=pl.col("system").cast(pl.String),
        unit=pl.lit("hours"),
    )
