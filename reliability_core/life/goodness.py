"""A test of the Weibull form that holds under censoring.

Under the right model, the hazard that all running units gather from one failure to the next is a
standard exponential variate, however the suspensions fall. This is the score test for a smooth
pattern in those spacings, beyond what a change of beta or eta would take up.
"""

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import chdtri

from reliability_core.groups import Floats
from reliability_core.life.lives import Lives, Runs
from reliability_core.life.mle import Peak

LEAST_FAILURES = 10
DEGREE = 3
CRITICAL = float(chdtri(DEGREE, 0.01))
LEAST_DEPARTURE = 0.15
"""The hazard's root-mean-square relative error below which no amount of data makes a fit poor."""


def is_poor_fit(lives: Lives, peak: Peak) -> Floats:
    """1 or 0 for each group, or NaN if it cannot be tested. `lives` are single units by age."""
    verdict = np.full(lives.runs.sizes.size, np.nan)
    tested = np.flatnonzero(peak.n_failures >= LEAST_FAILURES)
    groups = peak.groups[tested]
    n_failures, beta = peak.n_failures[tested], peak.beta[tested]
    log_scale = np.log(n_failures) - peak.cumulants[0, tested]
    lives = lives.take(groups)
    statistic = np.empty(groups.size)
    for block, rows, runs in lives.runs.blocks:
        log_hazard = runs.spread(beta[block]) * lives.log_age[rows] + runs.spread(log_scale[block])
        block_lives = Lives(runs, lives.age[rows], lives.is_failure[rows])
        statistic[block] = _statistic(block_lives, log_hazard)
    verdict[groups] = statistic > np.maximum(CRITICAL, LEAST_DEPARTURE**2 * n_failures)
    return verdict


def _statistic(lives: Lives, log_hazard: Floats) -> Floats:
    runs, hazard = lives.runs, np.exp(log_hazard)
    rise = np.diff(hazard, prepend=0.0)
    rise[runs.starts] = hazard[runs.starts]
    gathered = rise * (runs.spread(runs.ends) - np.arange(hazard.size))

    # What is gathered after a group's last failure belongs to its last spacing.
    failures, at = runs.where(lives.is_failure), np.flatnonzero(lives.is_failure)
    opens = np.concatenate([[0], at[:-1] + 1])
    opens[failures.starts] = runs.starts
    spacing = np.add.reduceat(gathered, opens)

    place = np.arange(at.size) - failures.spread(failures.starts) + 0.5
    polynomials = legvander(2 * place / failures.spread(failures.sizes) - 1, DEGREE).T
    # Gram-Schmidt within each group. The constant and ln H are the directions of eta and beta.
    basis: list[Floats] = []
    for direction in (polynomials[0], log_hazard[at], *polynomials[1:]):
        for earlier in basis:
            direction = direction - earlier * failures.spread(failures.sum(direction * earlier))
        basis.append(_unit_length(direction, failures))
    return np.sum([failures.sum(each * (1 - spacing)) ** 2 for each in basis[2:]], axis=0)


def _unit_length(direction: Floats, runs: Runs) -> Floats:
    length = np.sqrt(runs.sum(direction**2))
    return direction / runs.spread(np.where(length > 1e-9, length, np.inf))
