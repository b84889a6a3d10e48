"""The global maximum of each model, and its bounds, for a set of groups.

Single precision, four times as fast, finds the peaks and the bounds wherever its rounding
allows. The estimates themselves are always polished in double precision.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from reliability_core.groups import Flags, Floats, Integers
from reliability_core.recurrence.bounds import beta_bounds, q_bounds
from reliability_core.recurrence.likelihood import BETA, LOG_ZERO_Q, Q, Surface
from reliability_core.recurrence.newton import climb
from reliability_core.recurrence.runs import Runs
from reliability_core.recurrence.sweep import Landmarks, place_nodes, sweep
from reliability_core.recurrence.tiles import Tiles, lay_out

_ROUGH, _FINE = 3e-4, 1e-8
# With one degree of freedom, 90% bounds on Kijima 2 of unknown start cover only about 78%.
_WIDENED_FREEDOM = 1.5


class Estimate(NamedTuple):
    """One model's fit to each group, along the last axis."""

    peak: Surface
    beta_bounds: Floats
    q_bounds: Floats
    renewal_loglik: Floats
    nhpp_loglik: Floats


class _Layout(NamedTuple):
    exact: Tiles
    quick: Tiles


def has_free_start(model: str, usual_service: Floats) -> Flags:
    """Whether earlier service lets the model follow chance patterns, as a fourth parameter would.

    Renewal forgets it at the first repair, and in the NHPP it only trades against beta.
    """
    return (usual_service > 0) & model.startswith("kijima")


def search(
    runs: Runs,
    groups: Integers,
    models: Sequence[str],
    confidence: float,
    density: int,
    is_single_enough: bool,
) -> dict[str, Estimate]:
    """Fit `models` to `groups`, each of which has a failure."""

    def layout(is_kijima2: bool) -> _Layout:
        tiles = lay_out(runs, groups, is_kijima2)
        return _Layout(tiles, tiles.in_single_precision() if is_single_enough else tiles)

    plain = layout(False)
    renewal, nhpp = _fit_at(plain, LOG_ZERO_Q), _fit_at(plain, 0.0)
    widened, usual = chdtri([_WIDENED_FREEDOM, 1], 1 - confidence) / 2
    estimates = {}
    for model in models:
        # Bounds lie where the profile is `drop` below its peak.
        is_widened = has_free_start(model, plain.exact.usual_service)
        drop = np.where(is_widened, widened, usual)
        if model in ("renewal", "nhpp"):
            peak = renewal if model == "renewal" else nhpp
            on_beta = beta_bounds(plain.quick, Landmarks.of(peak), peak.loglik, drop, False)
            on_q = np.full_like(on_beta, np.nan)
        else:
            tiles = layout(True) if model == "kijima2" else plain
            nodes = place_nodes(runs, groups, model == "kijima2", density)
            peak, marks = _fit_kijima(tiles, nodes, renewal, nhpp)
            on_beta = beta_bounds(tiles.quick, marks, peak.loglik, drop, True)
            on_q = q_bounds(tiles.quick, marks, peak.loglik, drop)
        estimates[model] = Estimate(peak, on_beta, on_q, renewal.loglik, nhpp.loglik)
    return estimates


def refit_at(
    runs: Runs, groups: Integers, is_kijima2: bool, q: Floats, beta: Floats
) -> list[Surface]:
    """The best fit, roughly, with q held at each row of `q`. The search starts from `beta`."""
    tiles = lay_out(runs, groups, is_kijima2)
    everyone, reach = np.arange(len(groups)), np.ones(len(groups))
    peaks = []
    for log_q in np.where(q > 0, np.log(np.maximum(q, 1e-300)), LOG_ZERO_Q):
        start = sweep(tiles, log_q[None], np.log(beta)).point[:, 0]
        peaks.append(climb(tiles, everyone, start, False, reach, 0.02))
    return peaks


def _fit_at(tiles: _Layout, log_q: float) -> Surface:
    size = len(tiles.exact.widths)
    groups, reach = np.arange(size), np.ones(size)
    start = sweep(tiles.quick, np.full((1, size), log_q), np.zeros(size)).point[:, 0]
    rough = climb(tiles.quick, groups, start, False, reach, _ROUGH)
    return climb(tiles.exact, groups, rough.point, False, reach, _FINE)


def _fit_kijima(
    tiles: _Layout, nodes: Floats, renewal: Surface, nhpp: Surface
) -> tuple[Surface, Landmarks]:
    swept = sweep(tiles.quick, nodes, renewal.point[BETA])
    group, node = np.nonzero(_promising_nodes(swept.loglik).T)
    reach = np.gradient(nodes, axis=0)[node, group] / 2
    rough = climb(tiles.quick, group, swept.point[:, node, group], True, reach, _ROUGH)
    # Each peak takes the place of the node that led to it.
    swept.point[:, node, group], swept.loglik[node, group] = rough.point, rough.loglik
    swept.beta_information[node, group] = -rough.hessian[BETA, BETA]

    # With earlier service fitted, q = 1 can be a foothill that the sweep did not see.
    highest = np.maximum(swept.loglik.max(axis=0), renewal.loglik)
    foothills = np.flatnonzero((nhpp.loglik > highest + _ROUGH) & (tiles.exact.usual_service > 0))
    is_close = rough.loglik > np.maximum(highest, nhpp.loglik)[group] - 0.03
    # Below the nodes, with beta above 1, the profile is a line: a slide down it ends at q = 0.
    is_sliding = (rough.point[Q] < nodes[0, group] - 1) & (rough.gradient[Q] < 0)
    is_sliding &= (rough.point[BETA] > 0) & (rough.loglik < renewal.loglik[group] + _ROUGH)
    close = np.flatnonzero(is_close & ~is_sliding)
    starts = np.hstack([rough.point[:, close], nhpp.point[:, foothills]])
    reach = np.append(reach[close], -nodes[-2, foothills])
    group = np.append(group[close], foothills)

    peak = renewal[np.arange(nodes.shape[1])]
    is_nhpp = np.flatnonzero(nhpp.loglik > renewal.loglik + _FINE)
    peak[is_nhpp] = nhpp[is_nhpp]
    if len(group):
        fine = climb(tiles.exact, group, starts, True, reach, _FINE)
        order = np.lexsort((-fine.loglik, group))
        best = order[np.diff(group[order], prepend=-1) != 0]
        best = best[fine.loglik[best] > peak.loglik[group[best]] + _FINE]
        peak[group[best]] = fine[best]
    return peak, Landmarks.join([*map(Landmarks.of, (peak, renewal, nhpp)), swept])


def _promising_nodes(loglik: Floats) -> Flags:
    """The local maxima of a sweep, save those far too low to matter even to the bounds."""
    padded = np.pad(loglik, ((1, 1), (0, 0)), mode="reflect")
    below, above = padded[:-2], padded[2:]
    # Between nodes a smooth peak rises by less than it falls to its neighbours.
    ceiling = 2 * loglik - np.minimum(below, above)
    is_peak: Flags = (loglik >= below) & (loglik >= above) & (ceiling + 4 >= loglik.max(axis=0))
    return is_peak
