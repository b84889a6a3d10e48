"""Failure counts of a general renewal process, from a few well-spread paths.

Three things make few paths enough. The draws of each step are one from every stratum, and the
same for all items. A step adds the chance of its failure, not the outcome. And the first failure
is made to fall within the span, its path weighted by the chance of that, so that a rare failure
is as precise as a common one.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, xlogy

from reliability_core.groups import Flags, Floats, Integers, seed_for
from reliability_core.recurrence.process import added_hazard, next_gap

_MOST_STEPS = 1024
"""A path that needs more goes on at the rate it has had."""
_CELLS_IN_CACHE = 32_768
_TINY = 1e-30


class Process(NamedTuple):
    """Items as they stand. H(v) = hazard (v / pivot)^beta, where the pivot is the age at which
    the estimates of beta and of the hazard are independent."""

    beta: Floats
    log_beta_se: Floats
    pivot: Floats
    log_hazard: Floats
    log_hazard_se: Floats
    q: Floats
    is_kijima2: Flags
    virtual_age: Floats
    since_repair: Floats
    """The part of the virtual age that Kijima 1 has yet to scale."""
    oldest: Floats
    """No repair leaves a higher virtual age."""
    renewed_share: Floats
    """Chance that a failure is mended with a new item."""
    plan_shape: Floats
    """Planned replacements come at a Weibull age of this shape and scale; infinite for none."""
    plan_scale: Floats
    plan_age: Floats
    plan_restarts: Flags
    """A failure restarts the wait for the planned replacement."""

    def take(self, rows: Integers) -> "Process":
        return Process(*(column[rows] for column in self))


class Counts(NamedTuple):
    mean: Floats
    variance: Floats
    chance: Floats
    """Of at least one."""


class _Draws(NamedTuple):
    beta: Floats
    """Standard normal, by path, as is `hazard`."""
    hazard: Floats
    first: Floats
    """Uniform, by path."""
    failure: Floats
    """Standard exponential, by step and path, as is `plan`."""
    plan: Floats
    renewal: Floats
    """Uniform, by step and path."""


@cache
def _draws(paths: int) -> _Draws:
    random = np.random.default_rng(seed_for("forecast paths", paths))
    middle = (np.arange(paths) + 0.5) / paths
    normal = ndtri(middle) / ndtri(middle).std()
    # Each stratum's own mean, so that the draws average exactly 1.
    survival = 1 - np.arange(paths + 1) / paths
    exponential = np.diff(xlogy(survival, survival) - survival) * paths

    def shuffled(values: Floats, times: int) -> Floats:
        return random.permuted(np.tile(values, (times, 1)), axis=1).astype(np.float32)

    def least_related(values: Floats, *others: Floats) -> Floats:
        orders = shuffled(values, 2000)
        centred = np.array([(other - other.mean()) / other.std() for other in others])
        chosen: Floats = orders[
            np.abs(np.einsum("op,cp->oc", orders, centred)).sum(axis=1).argmin()
        ]
        return chosen

    failure, plan = shuffled(exponential, _MOST_STEPS), shuffled(exponential, _MOST_STEPS + 1)
    failure[0] = exponential
    failure[1] = least_related(exponential, middle, exponential)
    # Of many orders, those are taken in which chance has tied no two early draws together.
    early = [middle, *failure[:3]]
    plan[0] = least_related(exponential, *early)
    hazard = least_related(normal, *early, plan[0])
    beta = least_related(normal, *early, plan[0], hazard)
    return _Draws(
        beta, hazard, middle.astype(np.float32), failure, plan, shuffled(middle, _MOST_STEPS)
    )


def count_failures(process: Process, span: Floats, paths: int) -> Counts:
    """The failures of each item within its further age `span`."""
    counts = np.zeros((3, len(span)))
    # Items that need about as many steps go together.
    reached = (process.q * process.virtual_age + span) / process.pivot
    steps = span / process.pivot * np.exp(process.log_hazard / process.beta)
    order = np.flatnonzero((span > 0) & np.isfinite(reached))
    order = order[np.lexsort((steps[order], np.isfinite(process.plan_scale[order])))]
    block = max(_CELLS_IN_CACHE // paths, 1)
    with np.errstate(over="ignore", under="ignore", divide="ignore", invalid="ignore"):
        for first in range(0, len(order), block):
            rows = order[first : first + block]
            counts[:, rows] = _follow(process.take(rows), span[rows], _draws(paths))
    mean, square, chance = counts
    chance = np.minimum(chance, np.minimum(mean, 1))
    return Counts(mean, np.maximum(square - mean**2, 0), chance)


def _follow(process: Process, span: Floats, draws: _Draws) -> Floats:
    """The mean count, its mean square and the chance of any. Arrays are by item and path."""

    def single(values: Floats | Flags) -> Floats:
        return values.astype(np.float32)[:, None]

    def in_pivots(ages: Floats) -> Floats:
        return single(ages / process.pivot)

    beta = single(process.beta) * np.exp(single(process.log_beta_se) * draws.beta)
    spread = single(process.log_hazard_se)
    level = np.exp(single(process.log_hazard) + spread * (draws.hazard - spread / 2))
    q, oldest, whole = single(process.q), in_pivots(process.oldest), in_pivots(span)
    kept = single(np.where(process.is_kijima2, process.q, 1))
    renewed_share, restarts = single(process.renewed_share), process.plan_restarts[:, None]
    plan_scale, plan_power = in_pivots(process.plan_scale), single(1 / process.plan_shape)
    is_planned = np.isfinite(process.plan_scale).any()
    is_renewed = process.renewed_share.any()

    age = np.minimum(in_pivots(process.virtual_age), oldest)
    repaired = np.maximum(age - in_pivots(process.since_repair), 0)
    left = np.repeat(whole, len(draws.first), axis=1)
    due = np.full_like(left, np.inf)
    if is_planned:
        waited = single(process.plan_age / process.plan_scale).astype(np.float64)
        wait = next_gap(waited, single(process.plan_shape), 1.0, draws.plan[0].astype(np.float64))
        due = plan_scale * np.maximum(wait, _TINY).astype(np.float32)
    so_far, total, square, any_yet = (np.zeros_like(left) for _ in range(4))
    weight = np.ones_like(left)
    live, counts = np.arange(len(span)), np.empty((3, len(span)))

    for step in range(_MOST_STEPS):
        stretch = np.minimum(left, due)
        added = level * np.fmax(added_hazard(age, stretch, beta, 1.0), 0)
        chance = np.where(added < 1e-3, added, 1 - np.exp(-added))
        draw = draws.failure[step]
        fails = draw < added
        share = chance * weight
        if step == 0:
            is_forced = due >= left
            within = np.where(added < 1e-3, draws.first * chance, -np.log(1 - draws.first * chance))
            draw, fails = np.where(is_forced, within, draw), fails | is_forced
            weight = np.where(is_forced, chance, weight)
        total += share
        square += share * (2 * so_far + 1)
        any_yet += share * (so_far == 0)

        gap = next_gap(age, beta, 1.0, draw / level)
        gap = np.where(fails, np.fmax(np.fmin(gap, stretch), 0), stretch)
        left -= gap
        so_far += fails
        repaired = np.minimum(kept * repaired + q * (age - repaired + gap), oldest) * fails
        if is_renewed:
            repaired *= draws.renewal[step] >= renewed_share
        age = repaired
        if is_planned:
            fresh = plan_scale * np.exp(plan_power * np.log(draws.plan[step + 1]))
            due = np.where(fails & ~restarts, due - gap, fresh)

        is_last = step == _MOST_STEPS - 1
        is_done = ~left.any(axis=1) | is_last
        if 4 * is_done.sum() >= len(live):
            stretched = (whole / np.maximum(whole - left, whole * 1e-6))[is_done]
            sums = total[is_done] * stretched, square[is_done] * stretched**2, any_yet[is_done]
            counts[:, live[is_done]] = [values.mean(axis=1, dtype=np.float64) for values in sums]
            on = np.flatnonzero(~is_done)
            if not len(on):
                break
            live, beta, level, q, kept, oldest = (
                x[on] for x in (live, beta, level, q, kept, oldest)
            )
            whole, left, due, weight = (x[on] for x in (whole, left, due, weight))
            so_far, total, square, any_yet = (x[on] for x in (so_far, total, square, any_yet))
            plan_scale, plan_power, restarts = (x[on] for x in (plan_scale, plan_power, restarts))
            renewed_share = renewed_share[on]
            age = repaired = repaired[on]
    return counts
