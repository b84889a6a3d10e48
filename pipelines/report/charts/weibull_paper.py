"""Weibull probability paper: ln(-ln(1 - F)) against ln age, on which a Weibull is straight."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from pipelines.report.charts.chart import CURVE_POINTS, Axis, Series, thinned
from reliability_core.groups import Floats
from reliability_core.life.ranks import plotting_positions

_PERCENTS = (63.2, 10, 1, 0.1, 0.01, 1e-3, 1e-4, 1e-5, 90, 99.9, 30, 5, 2, 0.5, 0.2, 0.05, 0.02, 20)
"""In the order in which they get a place."""
_MOST_TICKS = 16


@dataclass(frozen=True)
class Paper:
    x: Axis
    y: Axis
    ages: Floats
    """Where to evaluate a curve that crosses the sheet."""
    observed: list[Series]
    is_thinned: bool


def lay_out(life: pl.DataFrame, unit: str, noun: str = "Failures") -> Paper | None:
    """A sheet that holds `life` (age, is_censored, optional count); None if nothing failed."""
    ranked = plotting_positions(life)
    if ranked.is_empty():
        return None
    age, hazard = ranked["age"].to_numpy(), -np.log1p(-ranked["probability"].to_numpy())
    kept = thinned(np.log(age), np.log(hazard))
    observed = [Series("points", noun, age[kept], hazard[kept])]
    intact = life["age"].to_numpy()[life["is_censored"].to_numpy()]
    intact = np.unique(intact[intact > 0])
    if intact.size:
        observed.append(Series("suspensions", "Suspensions", intact[thinned(np.log(intact))]))
    left, right = age[0] / 2, max(age[-1], intact.max(initial=0)) * 2
    low, high = min(hazard[0] / 3, 0.05), min(max(hazard[-1] * 2, 0.01), 16)
    return Paper(
        Axis(f"Age, {unit}", "log", (left, right)),
        Axis("Share failed", "weibull", (low, high), _ticks(low, high)),
        np.geomspace(left, right, CURVE_POINTS),
        observed,
        kept.size < age.size,
    )


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Round percentages, as many as have room."""
    room = math.log(high / low) / _MOST_TICKS
    ticks: list[tuple[float, str]] = []
    for percent in _PERCENTS:
        hazard = -math.log1p(-percent / 100)
        if low <= hazard <= high and all(abs(math.log(hazard / h)) > room for h, _ in ticks):
            ticks.append((hazard, f"{np.format_float_positional(percent, trim='-')}%"))
    return sorted(ticks)
