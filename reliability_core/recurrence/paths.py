"""Simulated histories of the general renewal process, read off at given ages.

Failures are counted by the hazard that a history accumulates, which has the same mean as the
count itself but is smooth in age and in the parameters. All processes share their random draws.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gamma, gammainc, gammaincc, xlogy

from reliability_core.groups import Flags, Floats, Integers
from reliability_core.recurrence.process import added_hazard, age_after_repair, next_gap
from reliability_core.recurrence.tiles import spans

MOST_FAILURES = 1e9
_LEAP_FROM = 256
_LEAP_SHARE = 128


class Histories(NamedTuple):
    """Each field has a value per history; `run` says which of the shared draws it takes."""

    run: Integers
    beta: Floats
    eta: Floats
    q: Floats
    is_kijima2: Flags
    clock: Floats
    """The age at which the history starts. Below zero, it runs in unseen."""
    virtual_age: Floats


@dataclass
class _Walk:
    """Histories under way."""

    run: Integers
    beta: Floats
    eta: Floats
    q: Floats
    is_kijima2: Flags
    clock: Floats
    virtual_age: Floats
    row: Integers
    marks_passed: Integers
    next_mark: Floats
    hazard: Floats

    def only(self, is_kept: Flags) -> "_Walk":
        return _Walk(*(field[is_kept] for field in vars(self).values()))


def balanced_draws(runs: int, seed: int) -> Iterator[Floats]:
    """Rows of standard exponentials: the mean of each of `runs` equally likely strata, shuffled."""
    survival = np.linspace(1, 0, runs + 1)
    strata = runs * np.diff(xlogy(survival, survival) - survival)
    rng = np.random.default_rng(seed)
    while True:
        yield rng.permutation(strata)


def follow(
    histories: Histories, ages: Floats, draws: Iterator[Floats], *, is_steadied: bool = False
) -> tuple[Floats, Floats]:
    """The hazard since age zero and the virtual age: a row per history, a column per rising age.

    Where wear-out makes failures regular, their count varies less than the hazard. `is_steadied`
    blends the two, which keeps the mean and suits few histories, but is no longer smooth.
    Beyond `MOST_FAILURES` a history is given up, and its results are NaN.
    """
    dtype = histories.beta.dtype
    marks = np.concatenate([[0], ages, [np.inf]]).astype(dtype)
    shape = (len(histories.run), len(ages) + 1)
    hazards, weights, starts, elapsed = np.full((4, shape[0] * shape[1]), np.nan, dtype)
    zero = np.zeros_like(histories.clock)
    walk = _Walk(*histories, np.arange(shape[0]), 0 * histories.run, zero.copy(), zero)
    for step, draw in enumerate(draws):
        exponential = draw.astype(dtype)[walk.run]
        gap = next_gap(walk.virtual_age, walk.beta, walk.eta, exponential)
        gap = np.minimum(gap, 2 * marks[-2] - walk.clock)
        reached = walk.clock + gap
        # The count's part in the blend. It is fixed before the draw, or the mean would shift.
        counted = np.zeros_like(gap)
        if is_steadied and step:
            youth = walk.eta / (walk.eta + walk.virtual_age)
            counted = np.maximum(1 - 1 / walk.beta, 0) * youth

        crossing = np.flatnonzero(reached >= walk.next_mark)
        passed = np.searchsorted(marks, reached[crossing], side="right")
        n_crossed = passed - walk.marks_passed[crossing]
        mark, history = spans(walk.marks_passed[crossing], n_crossed), crossing.repeat(n_crossed)
        cell = walk.row[history] * shape[1] + mark
        hazards[cell], starts[cell] = walk.hazard[history], walk.virtual_age[history]
        weights[cell], elapsed[cell] = 1 - counted[history], marks[mark] - walk.clock[history]
        walk.marks_passed[crossing], walk.next_mark[crossing] = passed, marks[passed]

        walk.clock = reached
        walk.hazard = walk.hazard + exponential + counted * (1 - exponential)
        walk.virtual_age = age_after_repair(walk.virtual_age, gap, walk.q, walk.is_kijima2)
        is_running = np.isfinite(walk.next_mark)
        if step >= _LEAP_FROM:
            walk = walk.only(is_running & (walk.hazard < MOST_FAILURES) & (gap >= 0))
            _leap(walk)
        elif is_running.mean() < 0.75:
            walk = walk.only(is_running)
        if not len(walk.run):
            break
    starts, elapsed = starts.reshape(shape), elapsed.reshape(shape)
    total = hazards.reshape(shape) + weights.reshape(shape) * added_hazard(
        starts, elapsed, histories.beta[:, None], histories.eta[:, None]
    )
    return total[:, 1:] - total[:, :1], (starts + elapsed)[:, 1:]


def _leap(walk: _Walk) -> None:
    """Take a long history over several gaps of mean length, stopping short of its next mark."""
    dtype, q = walk.beta.dtype, walk.q
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        spent = (walk.virtual_age / walk.eta).astype(np.float64) ** walk.beta
        shape, young, old = 1 / walk.beta, np.minimum(spent, 500), np.maximum(spent, 500)
        exact = walk.eta * gamma(1 + shape) * _upper_gamma(shape, young) * np.exp(young)
        mean_gap = np.where(spent < 500, exact, walk.virtual_age * shape / (old + 1 - shape))
        room = np.floor((walk.next_mark - walk.clock) / mean_gap) - 8
    leap = np.clip(room, 0, np.floor(walk.hazard / _LEAP_SHARE))
    # Where Kijima 2 forgets within the leap, its age is already a fair draw of the steady state.
    repairs = np.minimum(leap, np.floor(0.02 / np.maximum(1 - q, 1e-12)))
    drift = q * mean_gap - (1 - q) * walk.virtual_age
    walk.virtual_age += np.where(walk.is_kijima2, repairs * drift, leap * q * mean_gap)
    walk.hazard += leap
    # The clock always moves, even where a gap is below its last digit.
    walk.clock = np.nextafter((walk.clock + leap * mean_gap).astype(dtype), np.inf)


def _upper_gamma(shape: Floats, x: Floats) -> Floats:
    """SciPy's `gammaincc`, which for small x takes many times as long as its complement."""
    is_small = x < 2
    upper = np.empty_like(x)
    upper[is_small] = 1 - gammainc(shape[is_small], x[is_small])
    upper[~is_small] = gammaincc(shape[~is_small], x[~is_small])
    return upper
