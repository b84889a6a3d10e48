"""Each system's virtual age at the end of its observation, under a fitted model."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from reliability_core.groups import GROUP, Floats
from reliability_core.recurrence.earlier_service import carried_age
from reliability_core.recurrence.gaps import Gaps, read_gaps
from reliability_core.recurrence.runs import mean_gaps


def present_virtual_ages(
    intervals: pl.DataFrame, fits: pl.DataFrame, by: Sequence[str] = GROUP
) -> pl.DataFrame:
    """A row per fit and system: the `by` columns, system, model and two ages.

    `virtual_age` is the age now. `since_repair` is the part of it run since the last repair,
    which Kijima 1 has yet to scale: its next repair leaves
    virtual_age - since_repair + q (since_repair + gap).
    `fits` are rows of `grp_params`, at most one per group and model; unfitted ones are skipped.
    """
    fits = fits.filter(pl.col("q").is_not_null())
    gaps = read_gaps(intervals, by)
    parts = [gaps.systems.clear().with_columns(model=pl.lit(""), virtual_age=0.0, since_repair=0.0)]
    for model in fits["model"].unique().sort():
        own = fits.filter(pl.col("model") == model).select(*by, "q", "earlier_service")
        if by:
            own = gaps.groups.join(
                own, on=by, how="left", validate="1:1", nulls_equal=True, maintain_order="left"
            )
        q, service = own["q"].to_numpy(), own["earlier_service"].fill_null(0.0).to_numpy()
        repaired, since_repair = _ages(gaps, q, service, model == "kijima2")
        part = gaps.systems.with_columns(
            model=pl.lit(model), virtual_age=repaired + since_repair, since_repair=since_repair
        )
        parts.append(part.filter(~np.isnan(q[gaps.group_of_system])))
    return pl.concat(parts).sort(*gaps.systems.columns, "model")


def _ages(gaps: Gaps, q: Floats, service: Floats, is_kijima2: bool) -> tuple[Floats, Floats]:
    """For each system, the virtual age after its last repair, and the age run since."""
    mean_gap = mean_gaps(gaps)
    carried = (mean_gap * carried_age(service / mean_gap, q, is_kijima2))[gaps.group_of_system]
    unseen = (np.minimum(mean_gap, service) / 2)[gaps.group_of_system]
    q, last = q[gaps.group_of_system], gaps.last

    row = np.arange(len(gaps.age))
    head = np.maximum.reduceat(row * (gaps.starts_new | gaps.starts_unknown), gaps.first)
    head = np.maximum(head, gaps.first)
    # A zero gap has no repair of its own, unless it leads in from an unknown start.
    is_repaired = gaps.is_failure & ((gaps.age > 0) | gaps.starts_unknown)
    is_repaired &= row >= head[gaps.system]
    repairs = np.cumsum(is_repaired)
    n_repairs = gaps.per_system(is_repaired)
    starts_unknown, is_new = gaps.starts_unknown[head], gaps.starts_new[head]
    if is_kijima2:
        kept = q[gaps.system] ** (repairs[last][gaps.system] - repairs + 1)
        carried = carried * q ** np.maximum(n_repairs + ~starts_unknown, 1)
    else:
        kept, carried = q[gaps.system], carried * q
    repaired = gaps.per_system(gaps.age * is_repaired * kept) + carried * ~is_new
    # With no repair on record, the last one is put half a mean gap before the log.
    since_repair = gaps.age[last] * ~gaps.is_failure[last]
    since_repair += (1 - q) * unseen * (starts_unknown & (n_repairs == 0))
    is_in_place = ~gaps.ends_replaced[last]
    return repaired * is_in_place, since_repair * is_in_place
