"""Life data of many groups in flat arrays, and the sums that every Weibull fit needs."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from reliability_core.groups import Flags, Floats, Integers

T = TypeVar("T", bound=np.generic)

BLOCK_ROWS = 32_768
"""Rows worked on at a time, so that the temporary arrays stay in the processor's cache."""


@dataclass(frozen=True)
class Runs:
    """Consecutive runs of rows, one for each group. A run may be empty."""

    sizes: Integers

    @cached_property
    def ends(self) -> Integers:
        return np.cumsum(self.sizes)

    @cached_property
    def starts(self) -> Integers:
        return self.ends - self.sizes

    @cached_property
    def group(self) -> Integers:
        return self.spread(np.arange(self.sizes.size))

    def spread(self, per_group: NDArray[T]) -> NDArray[T]:
        return np.repeat(per_group, self.sizes, axis=0)

    def sum(self, per_row: NDArray[Any]) -> Floats:
        return self._reduce(np.add, per_row, 0.0)

    def max(self, per_row: Floats) -> Floats:
        return self._reduce(np.maximum, per_row, -np.inf)

    def min(self, per_row: Floats) -> Floats:
        return self._reduce(np.minimum, per_row, np.inf)

    def where(self, keep: Flags) -> "Runs":
        """The runs that are left of the rows to keep."""
        return Runs(self.sum(keep).astype(np.int64))

    def rows_of(self, groups: Integers) -> Integers:
        sizes = self.sizes[groups]
        rows = np.repeat(self.ends[groups] - np.cumsum(sizes), sizes)
        rows += np.arange(rows.size)
        return rows

    @cached_property
    def blocks(self) -> list[tuple[slice, slice, "Runs"]]:
        """Whole groups in blocks of about BLOCK_ROWS: their groups, their rows and their runs."""
        firsts = np.flatnonzero(np.diff(self.starts // BLOCK_ROWS, prepend=-1))
        return [
            (slice(a, b), slice(self.starts[a], self.ends[b - 1]), Runs(self.sizes[a:b]))
            for a, b in pairwise([*firsts, self.sizes.size])
        ]

    @cached_property
    def _is_filled(self) -> Flags | None:
        return None if self.sizes.all() else self.sizes > 0

    def _reduce(self, how: np.ufunc, per_row: NDArray[Any], empty: float) -> Floats:
        dtype = np.int32 if per_row.dtype == np.bool_ else per_row.dtype
        if self._is_filled is None:
            return how.reduceat(per_row, self.starts, dtype=dtype).astype(np.float64, copy=False)
        reduced = np.full((self.sizes.size, *per_row.shape[1:]), empty)
        filled_starts = self.starts[self._is_filled]
        reduced[self._is_filled] = how.reduceat(per_row, filled_starts, dtype=dtype)
        return reduced


@dataclass(frozen=True)
class Lives:
    """Positive ages, group after group. `count` is None where every row is one unit."""

    runs: Runs
    age: Floats
    is_failure: Flags
    count: Floats | None = None
    entry_age: Floats | None = None

    def where(self, keep: Flags) -> Self:
        """The same groups with only these rows."""
        return self if keep.all() else self.pick(self.runs.where(keep), np.flatnonzero(keep))

    def take(self, groups: Integers) -> Self:
        """Only these groups, given in ascending order."""
        if groups.size == self.runs.sizes.size:
            return self
        return self.pick(Runs(self.runs.sizes[groups]), self.runs.rows_of(groups))

    def pick(self, runs: Runs, rows: Integers) -> Self:
        """These rows, which make these runs."""
        count, entry = (None if a is None else a.take(rows) for a in (self.count, self.entry_age))
        return type(self)(runs, self.age.take(rows), self.is_failure.take(rows), count, entry)

    def total(self, per_unit: NDArray[Any]) -> Floats:
        """Each group's sum over its units."""
        return self.runs.sum(per_unit if self.count is None else per_unit * self.count)

    @cached_property
    def n_failures(self) -> Floats:
        return self.total(self.is_failure)

    @cached_property
    def n_units(self) -> Floats:
        sizes = self.runs.sizes.astype(np.float64)
        return sizes if self.count is None else self.runs.sum(self.count)

    @cached_property
    def longest(self) -> Floats:
        """Each group's largest age; 1 for an empty group."""
        return np.where(self.runs.sizes > 0, self.runs.max(self.age), 1.0)

    @cached_property
    def log_longest(self) -> Floats:
        return np.log(self.longest)

    @cached_property
    def log_age(self) -> Floats:
        """x = ln(age / the group's largest age): free of the unit, and exp(beta x) is at most 1."""
        log_age = np.empty_like(self.age)
        for groups, rows, runs in self.runs.blocks:
            np.divide(self.age[rows], runs.spread(self.longest[groups]), out=log_age[rows])
            np.log(log_age[rows], out=log_age[rows])
        return log_age

    @cached_property
    def failure_log_sums(self) -> Floats:
        """The sums of x and of its square over each group's failures, a row for each."""
        sums = np.empty((2, self.runs.sizes.size))
        for groups, rows, runs in self.runs.blocks:
            term = self.log_age[rows] * self.is_failure[rows]
            if self.count is not None:
                term *= self.count[rows]
            sums[0, groups] = runs.sum(term)
            term *= self.log_age[rows]
            sums[1, groups] = runs.sum(term)
        return sums

    @property
    def failure_log_sum(self) -> Floats:
        return np.asarray(self.failure_log_sums[0])

    @cached_property
    def has_early_failure(self) -> Flags:
        """Whether some failure is earlier than the largest age by more than rounding."""
        return self.failure_log_sum < -1e-12

    @cached_property
    def exposure(self) -> "Exposure":
        if self.entry_age is None:
            return Exposure(self.runs, self.log_age, self.count)
        # The hazard before entry is taken off again: a second row with a negative weight.
        is_late = self.entry_age > 0
        count = np.ones_like(self.age) if self.count is None else self.count
        log_entry = self.log_age + np.log(np.where(is_late, self.entry_age / self.age, 1.0))
        return Exposure(
            Runs(2 * self.runs.sizes),
            np.column_stack([self.log_age, log_entry]).ravel(),
            np.column_stack([count, -count * is_late]).ravel(),
        )


@dataclass(frozen=True)
class Exposure:
    """S(beta), the weighted sum of exp(beta x). A likelihood needs no more of the suspensions."""

    runs: Runs
    log_age: NDArray[np.floating]
    weight: Floats | None

    def take(self, groups: Integers) -> "Exposure":
        """Only these groups, given in ascending order."""
        if groups.size == self.runs.sizes.size:
            return self
        rows = self.runs.rows_of(groups)
        weight = None if self.weight is None else self.weight.take(rows)
        return Exposure(Runs(self.runs.sizes[groups]), self.log_age.take(rows), weight)

    def total(self, per_unit: Floats) -> Floats:
        return self.runs.sum(per_unit if self.weight is None else per_unit * self.weight)

    @cached_property
    def rough(self) -> "Exposure":
        """In single precision: three times as fast, and good enough to steer a search.

        Entry ages make S a difference, which could lose every digit, so those stay as they are.
        """
        if self.weight is not None and self.weight.min(initial=0) < 0:
            return self
        return Exposure(self.runs, self.log_age.astype(np.float32), self.weight)

    def sums(self, beta: Floats, order: int = 0) -> Floats:
        """S and its first `order` derivatives in beta, a row for each."""
        sums = np.empty((order + 1, beta.size))
        # NumPy has a vectorised exp in single precision; in double, exp2 is the faster of the two.
        is_rough = self.log_age.dtype == np.float32
        exp, factor = (np.exp, beta.astype(np.float32)) if is_rough else (np.exp2, beta / np.log(2))
        for groups, rows, runs in self.runs.blocks:
            log_age = self.log_age[rows]
            term = runs.spread(factor[groups])
            term *= log_age
            exp(term, out=term)
            if self.weight is not None:
                term *= self.weight[rows]
            sums[0, groups] = runs.sum(term)
            for power in range(1, order + 1):
                term *= log_age
                sums[power, groups] = runs.sum(term)
        return sums

    def cumulants(self, groups: Integers, beta: Floats, order: int) -> Floats:
        """K = ln S and its first `order` derivatives (1 to 3) for these groups, a row for each."""
        if self.runs.sizes[groups].sum() < self.log_age.size / 2:
            k = self.take(groups).sums(beta, order)
        else:  # summing the other groups as well costs less than copying these
            every_beta = np.ones(self.runs.sizes.size)
            every_beta[groups] = beta
            k = self.sums(every_beta, order)[:, groups]
        k[1:] /= k[0]
        k[0] = np.log(k[0])
        if order >= 2:
            k[2] -= k[1] ** 2
        if order >= 3:
            k[3] -= k[1] * (3 * k[2] + k[1] ** 2)
        return k
