"""Where in its history each pair stood at each vantage."""

from dataclasses import dataclass

import numpy as np

from reliability_core.forecasting.past import TRIAL_PERIODS, TRIALS, VANTAGES, Spells
from reliability_core.groups import Flags, Floats, Integers


@dataclass(frozen=True)
class Standing:
    """By pair and vantage, but for `cell`."""

    spell: Integers
    """The spell that it was in, or had last been in."""
    has_begun: Flags
    is_running: Flags
    """That spell went on after the vantage."""
    is_open: Flags
    """No outage had ended that spell."""
    run: Floats
    """The age run in that spell so far."""
    cell: Integers
    """By spell: the flat position of its pair and of the first vantage by which it had ended."""

    def so_far(self, of_spells: Floats | Flags) -> Floats:
        """The sum of a value over the spells that had ended."""
        sums = np.bincount(self.cell, of_spells, self.spell.size).reshape(self.spell.shape)
        return np.cumsum(sums, axis=1, dtype=np.float64)

    def highest(self, of_spells: Floats) -> Floats:
        """The highest value among the spells that had ended."""
        highest = np.zeros(self.spell.size)
        np.maximum.at(highest, self.cell, of_spells)
        return np.maximum.accumulate(highest.reshape(self.spell.shape), axis=1)


def find_standing(spells: Spells, n_pairs: int) -> Standing:
    def cell(time: Floats) -> Integers:
        steps: Integers = np.ceil((time - TRIALS[0]) / TRIAL_PERIODS).astype(np.int64)
        return spells.pair * len(VANTAGES) + np.clip(steps, 0, len(TRIALS))

    started = np.bincount(cell(spells.start + 1e-9), minlength=n_pairs * len(VANTAGES))
    at = np.maximum(np.cumsum(started).reshape(n_pairs, -1) - 1, 0)
    has_begun = np.cumsum(started.reshape(n_pairs, -1), axis=1) > 0
    is_running = has_begun & (spells.end[at] > VANTAGES)
    progress = (VANTAGES - spells.start[at]) / (spells.end[at] - spells.start[at] + 1e-300)
    return Standing(
        spell=at,
        has_begun=has_begun,
        is_running=is_running,
        is_open=is_running | (has_begun & ~(spells.is_failure | spells.ends_replaced)[at]),
        run=spells.age[at] * np.clip(progress, 0, 1) * has_begun,
        cell=cell(spells.end),
    )
