"""The two regressions on Weibull paper that only field data use."""

import math

import numpy as np
import polars as pl
from scipy.optimize import minimize_scalar

from reliability_core.groups import Floats
from reliability_core.life.ranks import plotting_positions

_LOG_GAPS = np.linspace(0, -12, 49)
"""Values of ln(1 - gamma / the first age used) to try, from gamma = 0 up to that age."""


def weibull_points(life: pl.DataFrame) -> pl.DataFrame:
    """part, age and probability of each single failure, in order."""
    back = pl.int_ranges(pl.col("count") - 1, -1, -1)
    return (
        plotting_positions(life, ["part"])
        .with_columns(_back=back)
        .explode("_back")
        .select(
            "part",
            "age",
            pl.col("probability")
            - pl.col("_back") * pl.col("rank_step") / (pl.col("n_units") + 0.4),
        )
    )


def regress_with_threshold(age: Floats, probability: Floats, skip_first: float) -> dict[str, float]:
    """`rry` on ln(age - gamma), with the gamma that makes the later points straightest."""
    skipped = int(skip_first * age.size)
    age, y = age[skipped:], np.log(-np.log1p(-probability[skipped:]))
    if np.unique(age).size < 3:
        return {}

    def x_at(log_gap: float) -> Floats:
        x: Floats = np.log(age + age[0] * math.expm1(log_gap))
        return x

    def crookedness(log_gap: float) -> float:
        return -_line(x_at(log_gap), y)[2]

    nearest = int(np.argmin([crookedness(log_gap) for log_gap in _LOG_GAPS]))
    if nearest == _LOG_GAPS.size - 1:
        return {}
    around = (_LOG_GAPS[nearest + 1], _LOG_GAPS[max(nearest - 1, 0)])
    refined = minimize_scalar(crookedness, bounds=around, method="bounded", options={"xatol": 1e-7})
    log_gap = min(0.0, float(refined.x), key=crookedness)
    beta, intercept, r_squared = _line(x_at(log_gap), y)
    return {
        "beta": beta,
        "eta": _exp(-intercept / beta),
        "gamma": age[0] * abs(math.expm1(log_gap)),
        "r_squared": r_squared,
    }


def regress_double_exponential(age: Floats, probability: Floats) -> dict[str, float]:
    """y = ln(-ln(1 - F)) = -a t^(-c), as the line ln(-y) = ln a - c ln t.

    The curve levels off at F = 63.2%, so points above that take no part.
    """
    y = np.log(-np.log1p(-probability))
    age, y = age[y < 0], y[y < 0]
    if np.unique(age).size < 2:
        return {}
    slope, intercept, r_squared = _line(np.log(age), np.log(-y))
    return {"curve_a": _exp(intercept), "curve_c": -slope, "r_squared": r_squared}


def _line(x: Floats, y: Floats) -> tuple[float, float, float]:
    """Slope, intercept and r squared of the least-squares line."""
    dx, dy = x - x.mean(), y - y.mean()
    xx, xy, yy = (dx * dx).sum(), (dx * dy).sum(), (dy * dy).sum()
    return xy / xx, y.mean() - xy / xx * x.mean(), min(xy * xy / (xx * yy), 1.0)


def _exp(value: float) -> float:
    return math.exp(value) if value < 700 else math.inf
