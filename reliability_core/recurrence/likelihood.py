"""The log-likelihood of the general renewal process, with lambda at its best.

With v the virtual age at the start of a gap, u that at its end, and n failures:

    S = sum of u^beta - v^beta,    lambda = n / S,
    loglik = n ln(n beta / S) - n + (beta - 1) sum over failures of ln u.

A point is a column (ln beta, ln q, ln of earlier service over its usual length).
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from reliability_core.groups import Floats, Integers
from reliability_core.recurrence.earlier_service import (
    LOG_SERVICE_SD,
    carried_age,
    carried_age_slopes,
)
from reliability_core.recurrence.tiles import Cells, Recurrence, Tiles

BETA, Q, SERVICE = 0, 1, 2
LOWEST = np.array([[np.log(0.05)], [np.log(1e-20)], [-8.0]])
HIGHEST = np.array([[np.log(50.0)], [0.0], [4.5]])
# These stand for ln 0: finite, so that products with them are zero, yet with an exp of zero.
LOG_ZERO_Q = -1000.0
_LOG_ZERO_AGE = -1e5


class Ages:
    """Virtual ages at one q, as shares of each group's largest so that no power overflows."""

    def __init__(self, tiles: Tiles, log_q: Floats, log_service: Floats) -> None:
        self.tiles = tiles
        self.q = np.exp(log_q)
        self.service = tiles.usual_service * np.exp(log_service)
        gap, is_failure, before, is_unknown = tiles.cells[:4]
        q = tiles.spread(self.q)
        start = before * q
        if tiles.has_unknown:
            carried = carried_age(self.service, self.q, tiles.is_kijima2)
            start += is_unknown * tiles.spread(self.q * carried)
        if tiles.is_kijima2:
            self.recurrence = Recurrence(tiles.cells[4] * q)
            start = self.recurrence.solve(start)
        end = start + gap
        self.largest = np.maximum.reduceat(end.max(axis=0), tiles.starts).astype(np.float64)
        largest = tiles.spread(self.largest)
        start /= largest
        end /= largest
        self.start, self.end = start, end
        self.log_start, self.log_end = _log(start), _log(end)
        self.log_failure_ages = tiles.dot(is_failure, self.log_end)

    def loglik(self, beta: Floats, hazard: Floats) -> Floats:
        n = self.tiles.n_failures
        return n * (np.log(n * beta / (hazard * self.largest)) - 1) + (
            (beta - 1) * self.log_failure_ages
        )

    def slopes(self) -> tuple[dict[int, Cells], dict[tuple[int, int], list[tuple[Cells, Floats]]]]:
        """The first derivatives of `start`, and the second as sums of cells times group factors."""
        tiles, one = self.tiles, np.ones_like(self.q)
        if not tiles.is_kijima2:
            first, second = {Q: self.start}, {(Q, Q): [(self.start, one)]}
            if tiles.has_unknown:
                first[SERVICE] = tiles.cells[3] * tiles.spread(self.q * self.service / self.largest)
                second[Q, SERVICE] = second[SERVICE, SERVICE] = [(first[SERVICE], one)]
            return first, second
        # v is a sum of q^k x. One more pass weights each term by k, and two by k (k + 1) / 2.
        solve = self.recurrence.solve
        once = solve(self.start.copy())
        first, second = {Q: once}, {(Q, Q): [(solve(once.copy()), 2 * one), (once, -one)]}
        if tiles.has_unknown:
            w = carried_age_slopes(self.service, self.q)
            left = solve(tiles.cells[3] * tiles.spread(self.q / self.largest))
            left_by_q = solve(left.copy())
            first = {Q: once + left * tiles.spread(w.s), SERVICE: left * tiles.spread(w.a)}
            second[Q, Q] += [(left_by_q, 2 * w.s), (left, w.ss)]
            second[Q, SERVICE] = [(left_by_q, w.a), (left, w.sa)]
            second[SERVICE, SERVICE] = [(left, w.aa)]
        return first, second


def _log(ages: Cells) -> Cells:
    with np.errstate(divide="ignore"):
        logs: Cells = np.log(ages)
    np.copyto(logs, _LOG_ZERO_AGE, where=ages == 0)
    return logs


def power(log_ages: Cells, beta: Cells) -> Cells:
    powers: Cells = log_ages * beta
    np.exp(powers, out=powers)
    return powers


@dataclass
class Surface:
    """The log-likelihood around some points, one along the last axis of every field."""

    point: Floats
    loglik: Floats
    gradient: Floats
    hessian: Floats
    log_eta: Floats
    log_eta_slope: Floats
    """The derivative of ln eta by ln beta."""

    def __getitem__(self, chosen: Integers) -> "Surface":
        return Surface(*(field[..., chosen] for field in vars(self).values()))

    def __setitem__(self, chosen: Integers, other: "Surface") -> None:
        for field, new in zip(vars(self).values(), vars(other).values(), strict=True):
            field[..., chosen] = new

    @staticmethod
    def join(parts: "list[Surface]") -> "Surface":
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return Surface(*(np.concatenate(field, axis=-1) for field in fields))


def survey(tiles: Tiles, groups: Integers, point: Floats) -> Surface:
    """The log-likelihood of each of `groups` at its point, with exact derivatives."""
    parts, done = [], 0
    for block in tiles.blocks(groups):
        parts.append(_survey_block(block, point[:, done : done + len(block.widths)]))
        done += len(block.widths)
    return Surface.join(parts)


def _survey_block(tiles: Tiles, point: Floats) -> Surface:
    ages = Ages(tiles, point[Q], point[SERVICE])
    n, beta, dot = tiles.n_failures, np.exp(point[BETA]), tiles.dot
    betas = tiles.spread(beta)
    at_end, at_start = power(ages.log_end, betas), power(ages.log_start, betas)
    logged_end, logged_start = at_end * ages.log_end, at_start * ages.log_start
    hazard = np.maximum(dot(at_end - at_start, np.ones_like(at_end)), 1e-30)
    mean_log = (dot(at_end, ages.log_end) - dot(at_start, ages.log_start)) / hazard
    mean_square = (dot(logged_end, ages.log_end) - dot(logged_start, ages.log_start)) / hazard

    gradient, hessian = np.zeros((3, len(n))), np.zeros((3, 3, len(n)))
    gradient[BETA] = n + beta * (ages.log_failure_ages - n * mean_log)
    hessian[BETA, BETA] = gradient[BETA] - n - n * beta**2 * (mean_square - mean_log**2)

    # Everything else reaches the likelihood through v. The floor only meets cells of no weight.
    over_end, over_start = 1 / (ages.end + 1e-30), 1 / (ages.start + 1e-30)
    rate = n * beta / hazard
    rates = tiles.spread(rate)
    failed = tiles.cells[1] * over_end
    at_end *= over_end
    at_start *= over_start
    rise = at_end - at_start
    logged_rise = logged_end * over_end - logged_start * over_start
    by_age = failed * (betas - 1) - rise * rates
    bend_end = (failed + at_end * rates) * over_end
    first, second = ages.slopes()
    share, bent = {}, {}
    for i, slope in first.items():
        at_failures = dot(failed, slope)
        share[i] = rate * dot(rise, slope)
        gradient[i] = (beta - 1) * at_failures - share[i]
        hessian[BETA, i] = hessian[i, BETA] = (
            beta * (at_failures - rate * dot(logged_rise, slope) + share[i] * mean_log) - share[i]
        )
        bent[i] = slope * over_start * at_start * rates - slope * bend_end
    for i, j in combinations_with_replacement(first, 2):
        hessian[i, j] = hessian[j, i] = (
            (beta - 1) * dot(bent[i], first[j])
            + share[i] * share[j] / n
            + sum(factor * dot(by_age, cells) for cells, factor in second[i, j])
        )

    precision = LOG_SERVICE_SD**-2
    gradient[SERVICE] -= precision * point[SERVICE]
    hessian[SERVICE, SERVICE] -= precision
    log_scale = np.log(hazard / n) / beta
    return Surface(
        point,
        ages.loglik(beta, hazard) - precision * point[SERVICE] ** 2 / 2,
        gradient,
        hessian,
        np.log(ages.largest) + log_scale,
        mean_log - log_scale,
    )
