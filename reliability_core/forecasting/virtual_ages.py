"""The virtual age all along each history, and not only at its end."""

from typing import NamedTuple

import numpy as np
import polars as pl

from reliability_core.forecasting.past import Spells
from reliability_core.groups import Floats, Integers
from reliability_core.recurrence.earlier_service import carried_age
from reliability_core.recurrence.gaps import is_first, running_sum, sum_by


class VirtualAges(NamedTuple):
    """By spell."""

    before: Floats
    """As the repair before it left it."""
    unseen: Floats
    """Age run since that repair but before the log; zero unless the start is unknown."""
    after: Floats
    """As the repair that ends it leaves it."""


def trace_virtual_ages(spells: Spells, group: Integers, fits: pl.DataFrame) -> VirtualAges:
    """`group` is each spell's row in `fits`. Unknown starts are treated as the fit treats them."""
    q, service = fits["q"].to_numpy(), fits["earlier_service"].fill_null(0.0).to_numpy()
    is_kijima2 = (fits["model"] == "kijima2").to_numpy()
    is_repaired = spells.is_failure & (spells.age > 0)
    mean_gap = sum_by(group, spells.age, fits.height) / np.maximum(
        sum_by(group, is_repaired, fits.height), 1
    )
    mean_gap = np.where(mean_gap > 0, mean_gap, 1)
    carried = mean_gap * carried_age(service / mean_gap, q, is_kijima2)

    opens = is_first(spells.pair) | spells.starts_new
    heads = np.flatnonzero(opens)
    head_group, is_lead = group[heads], spells.starts_unknown[heads]
    opening = (q * carried)[head_group] * ~spells.starts_new[heads]
    unseen = np.zeros(len(group))
    unseen[heads] = ((1 - q) * np.minimum(mean_gap, service) / 2)[head_group] * is_lead

    # after = kept x before + q x age, where a zero gap has no repair of its own.
    kept = np.where(is_kijima2[group] & (spells.age > 0), q[group], 1.0)
    after = q[group] * spells.age
    after[heads] += opening * np.where(is_lead, 1, kept[heads])
    rows = np.flatnonzero((~is_kijima2 & (q > 0))[group])
    after[rows] = running_sum(after[rows], np.flatnonzero(opens[rows]))
    rows = np.flatnonzero(is_kijima2[group])
    after[rows] = _carry_forward(after[rows], (kept * ~opens)[rows])

    before = np.roll(after, 1)
    before[heads] = opening
    return VirtualAges(before, unseen, after * ~spells.ends_replaced)


def _carry_forward(added: Floats, kept: Floats) -> Floats:
    """y[i] = kept[i] y[i - 1] + added[i], by doubling the reach of each term."""
    reach = 1
    while kept[reach:].any():
        added[reach:] += kept[reach:] * added[:-reach]
        kept[reach:] = kept[reach:] * kept[:-reach]
        kept[kept < 1e-12] = 0
        reach *= 2
    return added
