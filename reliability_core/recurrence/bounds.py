"""Profile-likelihood bounds: how far a parameter can go before the best fit falls to a floor.

The region above the floor may be in several pieces. A bound is the outer edge of them all, so
each search starts from the outermost landmark that is known to be inside.
"""

import numpy as np

from reliability_core.groups import Floats, Integers
from reliability_core.recurrence.likelihood import BETA, HIGHEST, LOWEST, Q, survey
from reliability_core.recurrence.newton import Profile, free_parameters
from reliability_core.recurrence.sweep import Landmarks
from reliability_core.recurrence.tiles import Tiles


def beta_bounds(
    tiles: Tiles, marks: Landmarks, peak: Floats, drop: Floats, is_q_free: bool
) -> Floats:
    """Lower and upper beta, a column per group."""
    order = np.argsort(marks.point[Q], axis=0, kind="stable")
    point = np.take_along_axis(marks.point, order[None], axis=1)
    height = np.take_along_axis(marks.loglik, order, axis=0) - peak + drop
    information = np.maximum(np.take_along_axis(marks.beta_information, order, axis=0), 1e-9)
    width = np.minimum(np.sqrt(2 * np.maximum(height, 0) / information), 1)
    sides = np.array([-1.0, 1.0])[:, None, None]
    outward = sides * point[BETA] + width
    # Tiny values of q repeat q = 0, on ground too level for a search to find its way.
    is_repeat = np.logical_and.accumulate(np.abs(outward - outward[:, :1]) < 0.01 * width, axis=1)
    is_repeat[:, 0] = False
    outward[is_repeat | (height < 0)] = -np.inf
    # The region can bulge at several values of q; every bulge that may be the furthest is tried.
    # A search cannot leave q = 0, so that landmark never stands in for its neighbour.
    rivals = np.where(point[Q] < LOWEST[Q] - 1, -np.inf, outward)
    rivals = np.pad(rivals, ((0, 0), (1, 1), (0, 0)), constant_values=-np.inf)
    is_tried = (outward > rivals[:, :-2]) & (outward >= rivals[:, 2:])
    is_tried &= outward >= outward.max(axis=1, keepdims=True) - 0.3 * width.max(axis=0)
    which, mark, group = np.nonzero(is_tried)
    side, start = sides.ravel()[which], point[:, mark, group]
    inside = start[BETA].copy()
    start[BETA] = np.clip(side * outward[which, mark, group], LOWEST[BETA], HIGHEST[BETA])
    floor = (peak - drop)[group]
    edge = _find_edge(tiles, group, BETA, side, start, inside, floor, is_q_free)
    furthest = np.full((2, len(peak)), -np.inf)
    np.maximum.at(furthest, (which, group), side * edge)
    bounds: Floats = np.exp(sides[:, 0] * furthest)
    return bounds


def q_bounds(tiles: Tiles, marks: Landmarks, peak: Floats, drop: Floats) -> Floats:
    """Lower and upper q. The landmarks must include q = 0 and q = 1."""
    size = len(peak)
    group, side = np.tile(np.arange(size), 2), np.repeat([-1.0, 1.0], size)
    fall = np.maximum(peak - marks.loglik, 0)[:, group]
    outward = side * marks.point[Q][:, group]
    inner = np.where(fall <= drop[group], outward, -np.inf).argmax(axis=0)
    lanes = np.arange(2 * size)
    is_beyond = outward > outward[inner, lanes]
    edge: Floats = marks.point[Q, inner, group]
    lanes = np.flatnonzero(is_beyond.any(axis=0))
    if len(lanes):
        outer = np.where(is_beyond, outward, np.inf).argmin(axis=0)[lanes]
        inner, group, side = inner[lanes], group[lanes], side[lanes]
        # Near a peak the root of the fall is linear in q, which gives a first guess.
        near, far = np.sqrt(fall[inner, lanes]), np.sqrt(fall[outer, lanes])
        share = np.clip((np.sqrt(drop[group]) - near) / (far - near), 0.01, 1)
        ends = marks.point[:, inner, group], marks.point[:, outer, group]
        start = ends[0] + share * (ends[1] - ends[0])
        q = (1 - share) * np.exp(ends[0][Q]) + share * np.exp(ends[1][Q])
        start[Q] = np.minimum(np.log(np.maximum(q, np.exp(LOWEST[Q]))), 0)
        inside = np.maximum(ends[0][Q], LOWEST[Q])
        floor = (peak - drop)[group]
        edge[lanes] = _find_edge(tiles, group, Q, side, start, inside, floor, True)
    return np.exp(edge).reshape(2, size)


def _find_edge(
    tiles: Tiles,
    groups: Integers,
    along: int,
    side: Floats,
    start: Floats,
    inside: Floats,
    floor: Floats,
    is_q_free: bool,
) -> Floats:
    """Newton's method along the profile, kept within a bracket; positions count outward."""
    is_free = free_parameters(start, is_q_free)
    limit = side * np.where(side > 0, HIGHEST[along], LOWEST[along])
    inside, outside = side * inside, np.full(len(groups), np.inf)
    edge, trust = inside.copy(), np.ones(len(groups))
    best = survey(tiles, groups, start, is_q_free)
    active = np.arange(len(groups))
    for _ in range(40):
        here, radius, sign = best[active], trust[active], side[active]
        profile = Profile(here, along, is_free[:, active], radius)
        position = sign * here.point[along]
        height = here.loglik - floor[active]
        hoped = height + profile.gain
        # Below the floor, a point is only known to be outside once the others have settled.
        is_settled = (profile.gain < np.maximum(0.3 * np.abs(hoped), 0.002)) | (radius < 0.01)
        low = inside[active] = np.where(height >= 0, position, inside[active])
        high = outside[active] = np.where(is_settled & (hoped < 0), position, outside[active])
        high = np.where(high > low, high, np.inf)

        slope = sign * profile.slope
        spread = np.sqrt(np.maximum(slope**2 - 2 * profile.curvature * hoped, 0))
        move = 2 * hoped / np.maximum(spread - slope, 1e-12)
        furthest = radius * (2 if along == Q else 0.7)
        aim = np.minimum(position + np.clip(move, -furthest, furthest), limit[active])
        halfway = (low + np.minimum(high, position + furthest)) / 2
        goal = np.where((aim < low) | (aim > high), halfway, aim)
        goal = np.where(
            is_settled | (height >= 0) | (profile.gain < 0.04),
            np.minimum(goal, limit[active]),
            position,
        )
        is_done = (
            (
                (np.abs(hoped) < 0.08)
                & (profile.gain < 0.015)
                & (np.abs(move) < 0.15)
                & (goal == aim)
            )
            | (low >= limit[active] - 1e-9)
            | (high - low < 1e-6)
        )
        edge[active] = np.where(is_done, goal, low)
        going = np.flatnonzero(~is_done)
        active = active[going]
        if not len(active):
            break
        step = profile.step(sign * (goal - position), radius)
        tried = survey(tiles, groups[active], (here.point + step)[:, going], is_q_free)
        # A step is withdrawn if it lands far lower than both its origin and the floor.
        slack = np.where(goal == position, 0, 1)[going]
        is_kept = tried.loglik >= np.minimum(here.loglik[going], floor[active]) - slack
        best[active[is_kept]] = tried[np.flatnonzero(is_kept)]
        trust[active] = np.where(is_kept, np.minimum(1.5 * radius[going], 1), radius[going] / 4)
    return side * edge
