"""Simulated histories of the general renewal process, read off at given ages.

Failures are counted by the hazard that a history accumulates, which has the same mean as the
count itself but is smooth in age and in the parameters. All processes share their random draws.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gamma, gammaincc, xlogy

from reliability_core.groups import Flags, Floats, Integers
from reliability_core.recurrence.process import added_hazard, age_after_repair, next_gap
from reliability_core.recurrence.tiles import spans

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
    """
    dtype = histories.beta.dtype
    marks = np.concatenate([[0], ages, [np.inf]]).astype(dtype)
    shape = (len(histories.run), len(ages) + 1)
    hazards, weights, starts, elapsed = np.zeros((4, shape[0] * shape[1]), dtype)
    run, beta, eta, q, is_kijima2, clock, virtual_age = histories
    row, passed = np.arange(shape[0]), np.zeros(shape[0], dtype=np.int64)
    hazard, coming = np.zeros_like(clock), np.zeros_like(clock)
    done = np.zeros_like(clock)
    for step, draw in enumerate(draws):
        exponential = draw.astype(dtype)[run]
        gap = np.minimum(next_gap(virtual_age, beta, eta, exponential), 2 * marks[-2] - clock + 1)
        reached = clock + gap
        # The count's part in the blend. It is fixed before the draw, or the mean would shift.
        counted = np.zeros_like(gap)
        if is_steadied and step:
            counted = np.maximum(1 - 1 / beta, 0) / (1 + np.square(virtual_age / eta))
        crossing = np.flatnonzero(reached >= coming)
        now_passed = np.searchsorted(marks, reached[crossing], side="right")
        n_crossed = now_passed - passed[crossing]
        mark, history = spans(passed[crossing], n_crossed), crossing.repeat(n_crossed)
        cell = row[history] * shape[1] + mark
        hazards[cell], starts[cell] = hazard[history], virtual_age[history]
        weights[cell], elapsed[cell] = 1 - counted[history], marks[mark] - clock[history]
        passed[crossing], coming[crossing] = now_passed, marks[now_passed]

        clock, hazard = reached, hazard + exponential + counted * (1 - exponential)
        virtual_age = age_after_repair(virtual_age, gap, q, is_kijima2)
        if step >= _LEAP_FROM:
            done += 1
            mean_gap = _mean_gap(virtual_age, beta, eta)
            room = np.floor((coming - clock) / mean_gap) - 8
            leap = np.clip(room, 0, (done + _LEAP_FROM) // _LEAP_SHARE).astype(dtype)
            clock, hazard, done = clock + leap * mean_gap, hazard + leap, done + leap
            virtual_age = _age_after_leap(virtual_age, mean_gap, leap, q, is_kijima2)
        is_running = np.isfinite(coming)
        if is_running.mean() < 0.75:
            if not is_running.any():
                break
            state = (run, beta, eta, q, is_kijima2, clock, virtual_age, row, passed, hazard, coming)
            run, beta, eta, q, is_kijima2, clock, virtual_age, row, passed, hazard, coming = (
                field[is_running] for field in state
            )
            done = done[is_running]
    starts, elapsed = starts.reshape(shape), elapsed.reshape(shape)
    total = hazards.reshape(shape) + weights.reshape(shape) * added_hazard(
        starts, elapsed, histories.beta[:, None], histories.eta[:, None]
    )
    return total[:, 1:] - total[:, :1], (starts + elapsed)[:, 1:]


def _mean_gap(virtual_age: Floats, beta: Floats, eta: Floats) -> Floats:
    """The mean residual life. Long histories leap over several gaps of this length at a time."""
    spent, shape = (virtual_age / eta).astype(np.float64) ** beta, 1 / beta
    young, old = np.minimum(spent, 500), np.maximum(spent, 500)
    exact = eta * gamma(1 + shape) * gammaincc(shape, young) * np.exp(young)
    return np.where(spent < 500, exact, virtual_age * shape / (old + 1 - shape)).astype(beta.dtype)


def _age_after_leap(
    virtual_age: Floats, mean_gap: Floats, leap: Floats, q: Floats, is_kijima2: Flags
) -> Floats:
    # Where Kijima 2 forgets within the leap, its age is already a fair draw of the steady state.
    repairs = np.minimum(leap, np.floor(0.02 / np.maximum(1 - q, 1e-12)))
    drift = q * mean_gap - (1 - q) * virtual_age
    return virtual_age + np.where(is_kijima2, repairs * drift, leap * q * mean_gap)
