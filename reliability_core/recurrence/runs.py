"""Runs: the stretches of a system's gaps between renewals, as the likelihood takes them.

A run of unknown history is conditioned on its first failure. The gap before that failure, its
lead, ages the item but is no evidence, so that all four models rest on the same gaps.
"""

from dataclasses import dataclass

import numpy as np

from reliability_core.groups import Flags, Floats, Integers
from reliability_core.recurrence.gaps import Gaps, is_first, running_sum, sum_by


@dataclass(frozen=True)
class Runs:
    """The gaps that are evidence, then figures by group. Ages are in mean gaps."""

    row: Integers
    """Position among all gaps."""
    group: Integers
    gap: Floats
    is_failure: Flags
    is_unknown: Flags
    depth: Integers
    """1 for the first such gap of a run, 2 for the next."""
    previous: Floats
    """The gap before; at depth 1, the lead or zero."""
    elapsed: Floats
    """All earlier gaps of the run, with its lead."""

    n_gaps: Integers
    n_failures: Floats
    n_occurrences: Floats
    mean_gap: Floats
    """In the caller's unit."""
    usual_service: Floats
    """Mean length of the runs of unknown history; zero if there are none."""

    @property
    def first(self) -> Integers:
        """Each group's first gap."""
        return np.cumsum(self.n_gaps) - self.n_gaps


def mean_gaps(gaps: Gaps) -> Floats:
    """Each group's whole age over its failures."""
    exposure = gaps.per_group(gaps.per_system(gaps.age))
    spells = gaps.per_group(gaps.per_system(gaps.is_failure & (gaps.age > 0)))
    return np.where(exposure > 0, exposure, 1) / np.maximum(spells, 1)


def split_runs(gaps: Gaps) -> Runs:
    size = gaps.groups.height
    group = gaps.group
    opens = gaps.starts_new | gaps.starts_unknown
    opens[gaps.first] = True
    heads = np.flatnonzero(opens)
    run = np.cumsum(opens) - 1
    is_unknown = ~gaps.starts_new[heads]

    mean_gap = mean_gaps(gaps)
    age = gaps.age / mean_gap[group]
    unknown_age = sum_by(group[heads], np.add.reduceat(age, heads) * is_unknown, size)
    n_unknown = sum_by(group[heads], is_unknown, size)

    # A zero gap belongs to the failure before it; any renewal it carries has opened a run above.
    row = np.flatnonzero((age > 0) & ~gaps.starts_unknown)
    lead = (age[heads] * gaps.starts_unknown[heads])[run[row]]
    run, group, age = run[row], group[row], age[row]
    is_head = is_first(run)
    position = np.arange(len(row))
    previous = np.where(is_head, lead, np.roll(age, 1))
    return Runs(
        row=row,
        group=group,
        gap=age,
        is_failure=gaps.is_failure[row],
        is_unknown=is_unknown[run],
        depth=position - np.maximum.accumulate(position * is_head) + 1,
        previous=previous,
        elapsed=running_sum(previous, np.flatnonzero(is_head)),
        n_gaps=np.bincount(group, minlength=size),
        n_failures=sum_by(group, gaps.is_failure[row], size),
        n_occurrences=gaps.per_group(gaps.per_system(gaps.is_failure)),
        mean_gap=mean_gap,
        usual_service=unknown_age / np.maximum(n_unknown, 1),
    )
