"""The shrunk rate: the item's rate over the fleet's whole past, times four factors.

They say how the fleet has fared lately, how the item's share of its failures has moved, how
the system compares with its fleet, and how the item on this system departs from all that. Each
is judged against what actually happened one step up, so a bad month for the whole fleet is not
held against any one system.
"""

from typing import NamedTuple

import numpy as np

from reliability_core.forecasting.credibility import (
    AT_VANTAGES,
    LEADS,
    ORIGINS,
    Evidence,
    Factors,
    weigh_evidence,
)
from reliability_core.forecasting.past import TRIAL_PERIODS, Past, in_trials, sample_rows, total_by
from reliability_core.groups import Floats, Integers

_LEAST_FAILURES = 0.5
"""Stands in where an item's only failure opened the window: Jeffreys' prior."""
_FAILED_PAIRS, _OTHER_PAIRS = 2000, 250
"""So many of a tier are enough to choose its memory and shrinkage."""
_PRIOR_FAILURES = 10


class Rates(NamedTuple):
    """By pair."""

    rate: Floats
    """The present failures per unit of exposure, by lead."""
    doubt: Floats
    """Its variance over its square, by lead."""
    burstiness: Floats
    """Variance over mean of the count, were the rate known."""
    tried: Floats
    """The failures forecast for each trial."""
    came: Floats
    """The failures that each trial had."""


def estimate_rates(past: Past) -> Rates:
    tier, n_tiers, n_groups = past.tier, past.n_tiers, past.groups.height
    # A member is a system within a tier: each level compares the systems by its own counts.
    members, member = np.unique(tier * past.systems.height + past.system, return_inverse=True)
    member_tier, member_system = np.divmod(members, past.systems.height)
    of_group = total_by(past.group, past.failures, n_groups)
    of_member = total_by(member, past.failures, len(members))
    of_tier = total_by(past.tier_of_group, of_group, n_tiers)
    exposure = total_by(member_tier, past.exposure[member_system], n_tiers)
    member_share = _ratio(past.exposure[member_system], exposure[member_tier])

    group_so_far, exposure_so_far = _so_far(of_group), _so_far(exposure)
    group_so_far[:, -1] = np.maximum(group_so_far[:, -1], _LEAST_FAILURES)
    tier_so_far = total_by(past.tier_of_group, group_so_far, n_tiers)
    long_run = _ratio(group_so_far, exposure_so_far[past.tier_of_group])

    def weigh(tiers: Integers, whole: Evidence, origins: Integers = AT_VANTAGES) -> Factors:
        return weigh_evidence(
            lambda rows: Evidence(*(part[rows] for part in whole)), tiers, n_tiers, origins
        )

    fleet = weigh(
        np.arange(n_tiers), Evidence(of_tier, exposure, _ratio(tier_so_far, exposure_so_far))
    )
    group_share = _ratio(group_so_far, tier_so_far[past.tier_of_group])
    item = weigh(past.tier_of_group, Evidence(of_group, of_tier[past.tier_of_group], group_share))
    due = of_tier[member_tier] * member_share
    system = weigh(
        member_tier,
        Evidence(of_member, due, np.ones((len(members), len(ORIGINS)))),
        np.arange(len(ORIGINS)),
    )

    def of_pairs(rows: Integers) -> Evidence:
        group = past.group[rows]
        return Evidence(
            past.failures[rows],
            of_group[group] * member_share[member[rows]],
            system.mean[member[rows], :, 1] * (group_so_far[group] > 0),
        )

    own = weigh_evidence(of_pairs, tier, n_tiers, AT_VANTAGES, _sample(past))
    of_item = long_run[:, AT_VANTAGES, None] * item.mean * fleet.mean[past.tier_of_group]
    rate = own.mean
    rate *= system.mean[:, AT_VANTAGES][member]
    rate = rate * of_item.astype(np.float32)[past.group]

    lead_share = np.diff(np.minimum(LEADS, TRIAL_PERIODS)) / TRIAL_PERIODS
    tried = (rate[:, :-1] * lead_share.astype(np.float32)).sum(axis=2)
    burstiness = _burstiness(past)
    item_doubt = (1 + item.doubt) * (1 + fleet.doubt[past.tier_of_group])
    item_doubt *= 1 + (burstiness / group_so_far[:, -1])[:, None]
    return Rates(
        rate=rate[:, -1].astype(np.float64),
        doubt=item_doubt[past.group] * (1 + system.doubt[member]) * (1 + own.doubt) - 1,
        burstiness=burstiness[past.group],
        tried=tried * in_trials(past.exposure)[past.system],
        came=in_trials(past.failures),
    )


def _ratio(amount: Floats, whole: Floats) -> Floats:
    return amount / np.where(whole > 0, whole, np.inf)


def _so_far(by_period: Floats) -> Floats:
    return np.cumsum(by_period, axis=1)[:, ORIGINS - 1]


def _sample(past: Past) -> Floats:
    """How many pairs each stands for. Those that never failed are many, and much alike."""
    kind = past.tier * 2 + past.failures.any(axis=1)
    stride = np.ceil(np.bincount(kind)[kind] / np.where(kind % 2, _FAILED_PAIRS, _OTHER_PAIRS))
    return np.where(sample_rows(kind, stride), stride, 0.0)


def _burstiness(past: Past) -> Floats:
    """By group, from how unevenly each pair's failures fall in two neighbouring periods.

    Whatever the pair's rate then, Poisson failures split as their exposure does, binomially.
    """
    pair, couple = np.nonzero(past.failures[:, ::2] + past.failures[:, 1::2])
    first = 2 * couple
    earlier = past.failures[pair, first]
    both = earlier + past.failures[pair, first + 1]
    before, after = (past.exposure[past.system[pair], first + step] for step in (0, 1))
    share = _ratio(before, before + after)
    is_split = (share > 0.2) & (share < 0.8)
    seen, due = (
        np.bincount(past.group[pair], values * is_split, past.groups.height)
        for values in ((earlier - both * share) ** 2, both * share * (1 - share))
    )
    prior = _PRIOR_FAILURES / 4
    tier = past.tier_of_group
    of_tier = (np.bincount(tier, seen) + prior) / (np.bincount(tier, due) + prior)
    burstiness: Floats = np.maximum((seen + prior * of_tier[tier]) / (due + prior), 1)
    return burstiness
