"""Newton's method within the parameters' limits, for many groups at once."""

import numpy as np

from reliability_core.groups import Flags, Floats, Integers
from reliability_core.recurrence.likelihood import (
    BETA,
    HIGHEST,
    LOWEST,
    SERVICE,
    Q,
    Surface,
    survey,
)
from reliability_core.recurrence.tiles import Tiles


class Profile:
    """A surface's quadratic model along one parameter, with the other two kept at their best.

    Where the surface is flat or bends upward, a step is held to about `radius`.
    """

    def __init__(self, surface: Surface, along: int, is_free: Flags, radius: Floats) -> None:
        self._point, self._along = surface.point, along
        self._others = [i for i in (BETA, SERVICE, Q) if i != along]
        self._moves: list[tuple[Floats, Floats]] = []
        gradient, hessian = surface.gradient.copy(), surface.hessian.copy()
        self.gain = np.zeros_like(radius)
        """What the other parameters have yet to add to the log-likelihood."""
        for i in self._others:
            bend = np.maximum(np.abs(hessian[i, i]), np.abs(gradient[i]) / radius) + 1e-12
            wanted = gradient[i] / bend * is_free[i]
            move = self.within_limits(i, wanted)
            # A parameter that has met its limit stays there, whatever the others do.
            follow = hessian[i] * (is_free[i] & (move == wanted)) / bend
            self.gain += move * (gradient[i] - bend * move / 2)
            gradient += hessian[i] * move
            hessian += hessian[i][:, None] * follow
            self._moves.append((move, follow))
        self.slope: Floats = gradient[along]
        self.curvature: Floats = hessian[along, along]

    def within_limits(self, i: int, move: Floats) -> Floats:
        room_below = np.minimum(LOWEST[i] - self._point[i], 0)
        allowed: Floats = np.minimum(np.maximum(move, room_below), HIGHEST[i] - self._point[i])
        return allowed

    def step(self, move: Floats, radius: Floats) -> Floats:
        """The change in all three parameters that goes with `move` along the profile."""
        step = np.zeros_like(self._point)
        step[self._along] = move
        for i, (own, follow) in zip(self._others[::-1], self._moves[::-1], strict=True):
            wanted = own + follow[0] * step[0] + follow[1] * step[1] + follow[2] * step[2]
            step[i] = self.within_limits(i, np.clip(wanted, -2 * radius, 2 * radius))
        return step


def free_parameters(point: Floats, is_q_free: bool) -> Flags:
    is_free = np.ones(point.shape, dtype=np.bool_)
    is_free[Q] = is_q_free & (point[Q] >= LOWEST[Q] - 1)
    return is_free


def climb(
    tiles: Tiles, groups: Integers, start: Floats, is_q_free: bool, reach: Floats, tolerance: float
) -> Surface:
    """The peak above each start. A last step that gains less than `tolerance` is not checked.

    `reach` limits the first move in ln q, so that a climb keeps to its own peak.
    """
    best = survey(tiles, groups, start, is_q_free)
    is_free = free_parameters(start, is_q_free)
    trust = np.ones(len(groups))
    last_step = np.zeros_like(start)
    # The log-likelihood's own rounding, below which a fall is no fall.
    noise = 100 * np.finfo(np.float64).eps * tiles.n_failures[groups] ** 1.5
    active = np.arange(len(groups))
    for _ in range(100):
        here, radius = best[active], np.minimum(trust[active], 1)
        profile = Profile(here, Q, is_free[:, active], radius)
        furthest = np.minimum(trust[active] * reach[active], 3)
        bend = np.maximum(-profile.curvature, np.abs(profile.slope) / furthest) + 1e-300
        move = profile.within_limits(Q, profile.slope / bend * is_free[Q, active])
        gain = profile.gain + move * (profile.slope - bend * move / 2)
        step = profile.step(move, radius)
        is_done = gain < tolerance
        last_step[:, active] = step * (is_done & (np.abs(step).max(axis=0) < tolerance**0.3))
        going = np.flatnonzero(~is_done & (radius > 1e-4))
        active = active[going]
        if not len(active):
            break
        tried = survey(tiles, groups[active], (here.point + step)[:, going], is_q_free)
        is_higher = tried.loglik >= here.loglik[going] - noise[active]
        best[active[is_higher]] = tried[np.flatnonzero(is_higher)]
        trust[active] = np.where(is_higher, trust[active] * 1.5, radius[going] / 4)
    return best.moved(last_step)
