"""Which items have an ageing model, and where each stood under it at the trials and stands now."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import gammaln

from reliability_core.forecasting.credibility import posterior
from reliability_core.forecasting.past import (
    TRIAL_PERIODS,
    TRIALS,
    VANTAGES,
    Past,
    Spells,
    total_by,
)
from reliability_core.forecasting.paths import Process
from reliability_core.forecasting.replacements import read_plans
from reliability_core.forecasting.virtual_ages import trace_virtual_ages
from reliability_core.groups import GROUP, Flags, Floats, Integers
from reliability_core.recurrence.gaps import is_first, sum_by

FEW_FAILURES = 5

_LOWEST_BETA = 0.25
"""A lower beta describes bursts of records, not ageing, and its paths have no useful mean."""
_FURTHEST_AGE, _FURTHEST_HAZARD = 2.0, 4.0
"""Ageing is followed to this multiple of the highest virtual age, or hazard, in the log."""
_FRAILTY_VARIANCES = np.array([1e-6, 1e-6, 1e-6, 0.01, 0.03, 0.1, 0.3, 1, 3])
"""Equally likely beforehand, so a third of the belief is in systems that are alike."""
_WIDEST_LOG_BETA_SE = 0.5


class Ageing(NamedTuple):
    """The pairs that have an ageing model."""

    pair: Integers
    model: pl.Series
    process: Process
    """Each column by pair and vantage."""
    is_ready: Flags
    """By pair and vantage: whether the item's age was known and its model had enough failures."""
    burst: Floats
    """Failures on record for each one in the model, which takes those a zero gap apart as one."""

    def at(self, vantages: Integers) -> Process:
        """Every pair at each of these positions in VANTAGES, flattened."""
        return Process._make(column[:, vantages].ravel() for column in self.process)


def choose_models(grp_params: pl.DataFrame) -> pl.DataFrame:
    """Each group's model of lowest AICc among those that show ageing and whose q is known."""
    shows_ageing = (pl.col("beta_lower") > 1) | (pl.col("beta_upper") < 1)
    return (
        grp_params.filter(
            pl.col("status") == "ok",
            shows_ageing,
            pl.col("beta") >= _LOWEST_BETA,
            pl.col("is_q_identified").fill_null(True),
            pl.col("aicc").is_not_null(),
        )
        # Where every failure renews the item the models tie, and `renewal` is the true name.
        .sort(*GROUP, pl.col("aicc").round(6), "model", descending=[False] * 5 + [True])
        .unique(GROUP, keep="first", maintain_order=True)
    )


def follow_ageing(past: Past, grp_params: pl.DataFrame) -> Ageing | None:
    """None if no item has an ageing model."""
    fits = past.groups.with_columns(group=pl.int_range(pl.len())).join(
        choose_models(grp_params), on=GROUP, maintain_order="left"
    )
    if fits.is_empty():
        return None
    fit_of_group = np.full(past.groups.height, -1)
    fit_of_group[fits["group"].to_numpy()] = np.arange(fits.height)
    has_fit = fit_of_group[past.group] >= 0
    pair = np.flatnonzero(has_fit)
    fit = fit_of_group[past.group[pair]]
    spells = past.spells[np.flatnonzero(has_fit[past.spells.pair])]
    owner = (np.cumsum(has_fit) - 1)[spells.pair]
    fit_of_spell = fit[owner]
    beta, eta = fits["beta"].to_numpy(), fits["eta"].to_numpy()
    ages = trace_virtual_ages(spells, fit_of_spell, fits)
    plans = read_plans(spells, fit_of_spell, fits.height)

    # The spell that each pair was in at each vantage, or had last been in.
    n_started = _by_vantage(owner, _next_vantage(spells.start + 1e-9), len(pair))(None).astype(int)
    first = np.cumsum(n_started[:, -1]) - n_started[:, -1]
    at = np.maximum(first[:, None] + n_started - 1, 0)
    has_begun = n_started > 0
    is_running = has_begun & (spells.end[at] > VANTAGES)
    is_open = is_running | (has_begun & ~(spells.is_failure | spells.ends_replaced)[at])
    progress = (VANTAGES - spells.start[at]) / (spells.end[at] - spells.start[at] + 1e-300)
    run = spells.age[at] * np.clip(progress, 0, 1) * has_begun
    since_repair = (run + ages.unseen[at]) * is_open
    virtual_age = np.where(is_open, ages.before[at], ages.after[at] * has_begun) + since_repair
    is_waiting = is_open | (has_begun & spells.is_failure[at] & ~plans.restarts[fit, None])

    # The age behind an unknown start is uncertain: take that which gives the lesser hazard.
    before = ages.before + ages.unseen * (beta < 1)[fit_of_spell]
    whole = _hazard_terms(before, spells.age, beta[fit_of_spell], eta[fit_of_spell])
    partial = _hazard_terms(before[at], run * is_running, beta[fit, None], eta[fit, None])
    add_up = _by_vantage(owner, _next_vantage(spells.end), len(pair))
    is_counted = spells.is_failure & (spells.age > 0)
    is_known = ~spells.starts_unknown
    sums = [
        add_up(done * is_known) + under_way * is_known[at]
        for done, under_way in zip(whole[:3], partial[:3], strict=True)
    ]
    sums += [add_up(is_counted & is_known), add_up(whole[3] * (is_counted & is_known))]
    refit = _refit(*(total_by(fit, each, fits.height) for each in sums))
    seen, due = add_up(is_counted), (add_up(whole[0]) + partial[0]) * refit.level[fit]
    # The fit leaves out the wait for each first failure. Items that never failed may refute it.
    borne_out = (total_by(fit, seen, fits.height) + 1) / (total_by(fit, due, fits.height) + 1)
    borne_out = np.minimum(borne_out, 1)[fit]
    due *= borne_out
    strength = _frailty_strength(seen[:, -1], due[:, -1], past.tier[pair], past.n_tiers)[:, None]

    highest = np.zeros((fits.height, len(VANTAGES)))
    reached = ages.before + spells.age
    ended = _next_vantage(spells.end)
    np.maximum.at(highest.reshape(-1), fit_of_spell * len(VANTAGES) + ended, reached)
    np.maximum.at(highest, fit, virtual_age)
    shape = beta[:, None] * refit.beta_ratio
    stretch = np.minimum(np.log(_FURTHEST_AGE), np.log(_FURTHEST_HAZARD) / (abs(shape - 1) + 1e-9))

    columns = Process(
        beta=shape[fit],
        log_beta_se=refit.log_beta_se[fit],
        pivot=(eta[:, None] * np.exp(refit.log_pivot / beta[:, None]))[fit],
        log_hazard=refit.log_hazard[fit] + np.log(borne_out * (seen + strength) / (due + strength)),
        log_hazard_se=np.sqrt(1 / refit.n[fit] + np.log1p(1 / (seen + strength))),
        q=fits["q"].to_numpy()[fit, None],
        is_kijima2=(fits["model"] == "kijima2").to_numpy()[fit, None],
        virtual_age=virtual_age,
        since_repair=since_repair,
        oldest=(np.maximum.accumulate(highest, axis=1) * np.exp(stretch))[fit],
        renewed_share=plans.renewed_share[fit, None],
        plan_shape=plans.shape[fit, None],
        plan_scale=plans.scale[fit, None],
        plan_age=(plans.waited[at] + run) * is_waiting,
        plan_restarts=plans.restarts[fit, None],
    )
    is_new = past.systems["new_at_start"].to_numpy()[past.system[pair], None]
    return Ageing(
        pair=pair,
        model=fits["model"].gather(fit),
        process=Process._make(np.broadcast_to(column, at.shape) for column in columns),
        is_ready=(has_begun | is_new) & (refit.n >= FEW_FAILURES)[fit],
        burst=_burst(spells, fit_of_spell, fits.height)[fit],
    )


def _next_vantage(time: Floats) -> Integers:
    """The position of the first vantage at or after `time`."""
    steps: Integers = np.ceil((time - TRIALS[0]) / TRIAL_PERIODS).astype(np.int64)
    return np.clip(steps, 0, len(TRIALS))


def _by_vantage(
    owner: Integers, vantage: Integers, size: int
) -> Callable[[Floats | Flags | None], Floats]:
    """A function that adds up a value of the spells, or counts them, by pair up to each vantage."""
    cell = owner * len(VANTAGES) + vantage

    def add_up(values: Floats | Flags | None) -> Floats:
        sums = np.bincount(cell, values, size * len(VANTAGES)).reshape(size, -1)
        return np.cumsum(sums, axis=1, dtype=np.float64)

    return add_up


def _hazard_terms(age: Floats, run: Floats, beta: Floats, eta: Floats) -> list[Floats]:
    """What `run` adds to H, H ln H and H ln^2 H, and then ln H at its end."""
    low, high = (
        np.clip(beta * np.log(np.maximum(at / eta, 1e-300)), -200, 200) for at in (age, age + run)
    )
    lower, higher = np.exp(low), np.exp(high)
    terms = [higher - lower]
    for _ in range(2):
        lower, higher = lower * low, higher * high
        terms.append(higher - lower)
    return [*terms, high]


class _Refit(NamedTuple):
    """By group and vantage."""

    n: Floats
    level: Floats
    """Failures seen over those that the full fit expects."""
    beta_ratio: Floats
    log_beta_se: Floats
    log_pivot: Floats
    """ln H of the full fit at the pivot."""
    log_hazard: Floats


def _refit(hazard: Floats, first: Floats, second: Floats, n: Floats, at_failures: Floats) -> _Refit:
    """Beta and the hazard from the spells up to each vantage alone, so that a trial is fair.

    With beta r times the full fit's, the profile log-likelihood is
    n ln r + r sum(ln H at failures) - n ln sum(added H^r). One Newton step from r = 1 finds its
    peak well enough, and at the present the step is zero.
    """
    n, hazard = np.maximum(n, 0.5), np.maximum(hazard, 1e-100)
    centre = first / hazard
    curvature = second / hazard - centre**2
    information = np.maximum(n * (1 + curvature), _WIDEST_LOG_BETA_SE**-2)
    step = np.clip((n + at_failures - n * centre) / information, -0.5, 0.5)
    log_hazard = np.log(n / hazard) + centre + step - np.log1p(step) - step**2 * (1 + curvature) / 2
    return _Refit(n, n / hazard, 1 + step, information**-0.5, centre, log_hazard)


def _frailty_strength(seen: Floats, due: Floats, tier: Integers, n_tiers: int) -> Floats:
    """By pair, 1 / variance of the gamma factor by which the hazards of its tier differ."""
    k = 1 / _FRAILTY_VARIANCES
    n, m = seen[:, None], due[:, None]
    loglik = gammaln(n + k) - gammaln(k) - n * np.log(k) - (n + k) * np.log1p(m / k)
    weights = posterior(total_by(tier, loglik, n_tiers), axis=1)
    strength: Floats = 1 / (weights * _FRAILTY_VARIANCES).sum(axis=1)[tier]
    return strength


def _burst(spells: Spells, group: Integers, size: int) -> Floats:
    apart = sum_by(group, spells.is_failure & ((spells.age > 0) | is_first(spells.pair)), size)
    return sum_by(group, spells.is_failure, size) / np.maximum(apart, 1)
