"""Fitted life and repair-time distributions."""

from pipelines.tables.schema import (
    CONFIDENCE,
    FLAG,
    GROUP_COLUMNS,
    INTEGER,
    NUMBER,
    STATUS,
    TEXT,
    UNIT,
    Column,
    Table,
)

WEIBULL_PARAMS = Table(
    "weibull_params",
    "models",
    "The Weibull life distribution of each group, a row per method. Act on `best`; the others "
    "are the classic figures, for comparing with other tools.",
    (
        *GROUP_COLUMNS,
        Column("method", TEXT, "`best`, `mle`, `mle_3p`, `rrx`, `rry` or `rry_complete`."),
        STATUS,
        Column(
            "reading",
            TEXT,
            "`early_failures`, `random`, `wear_out` or `too_little_data`, from the bounds on beta "
            "of `best`; or `worsening`, where a rising rate makes that beta mislead. The same on "
            "all the group's rows.",
        ),
        Column("n_occurrences", INTEGER, "Failures or events that start in the window."),
        Column(
            "n_failures",
            INTEGER,
            "Uncensored intervals in this fit. For `best` these include the residual lives that "
            "ended in a failure, where it uses them.",
        ),
        Column("n_suspensions", INTEGER, "Censored intervals in this fit."),
        Column("beta", NUMBER, "Shape: below 1 the hazard falls with age, above 1 it rises."),
        Column("beta_lower", NUMBER, "Lower bound on beta."),
        Column("beta_upper", NUMBER, "Upper bound on beta."),
        Column("eta", NUMBER, "Scale: 63.2% have failed by age gamma + eta."),
        Column(
            "eta_lower",
            NUMBER,
            "Lower bound on eta. `best` gives it, one-sided, even where nothing has failed.",
        ),
        Column("eta_upper", NUMBER, "Upper bound on eta."),
        Column("gamma", NUMBER, "Age before which nothing fails; 0 except for `mle_3p`."),
        Column("gamma_lower", NUMBER, "Lower bound on gamma, for `mle_3p`."),
        Column("gamma_upper", NUMBER, "Upper bound on gamma, for `mle_3p`."),
        Column("mean_life", NUMBER, "Mean of the fitted distribution."),
        Column("b10", NUMBER, "Age by which 10% have failed."),
        Column(
            "b10_lower",
            NUMBER,
            "Lower bound on B10. `best` gives it, one-sided, even where nothing has failed.",
        ),
        Column("b10_upper", NUMBER, "Upper bound on B10."),
        UNIT,
        CONFIDENCE,
        Column(
            "bounds",
            TEXT,
            "Kind of bounds: `likelihood` (ratio), `fisher`, or `posterior` for `best`. Rank "
            "regression has none.",
        ),
        Column("loglik", NUMBER, "Log-likelihood, at the estimate, of the intervals in this fit."),
        Column("r_squared", NUMBER, "Squared correlation of the points, for rank regression."),
        Column("log_beta_se", NUMBER, "Standard error of ln beta."),
        Column("log_eta_se", NUMBER, "Standard error of ln eta."),
        Column("log_correlation", NUMBER, "Correlation of the errors in ln beta and ln eta."),
        Column(
            "has_trend",
            FLAG,
            "The rate of failures changes over the log, so one life distribution misleads; see "
            "`trend_tests`. Null where it could not be tested.",
        ),
        Column(
            "is_poor_fit",
            FLAG,
            "The lives with a known start clearly follow no two-parameter Weibull. Null with "
            "fewer than 10 failures among them.",
        ),
        Column("note", TEXT, "What `best` did, in plain words."),
        Column("warning", TEXT, "Why the group's fits may mislead: a trend, or a poor fit."),
    ),
)

REPAIR_PARAMS = Table(
    "repair_params",
    "models",
    "The distribution of each group's repair times in elapsed hours, a row per distribution.",
    (
        *GROUP_COLUMNS,
        Column("distribution", TEXT, "`lognormal`, `weibull` or `exponential`."),
        Column(
            "status",
            TEXT,
            "`ok`, `few_failures` (an estimate from fewer than 5 repairs), `no_complete_lives` "
            "(no finished repair of a known, positive length) or `no_maximum`.",
        ),
        Column("is_best", FLAG, "The group's distribution with the lowest AICc."),
        Column("n_repairs", INTEGER, "Finished repairs of a known, positive length."),
        Column("n_censored", INTEGER, "Repairs still going on at the window's end."),
        Column("mu", NUMBER, "Lognormal: mean of ln hours."),
        Column("sigma", NUMBER, "Lognormal: standard deviation of ln hours."),
        Column("beta", NUMBER, "Weibull shape; 1 for the exponential."),
        Column("eta", NUMBER, "Weibull scale, or the exponential's mean, in hours."),
        Column("mean_hours", NUMBER, "Mean of the fitted distribution."),
        Column("loglik", NUMBER, "Log-likelihood at the estimate."),
        Column("aicc", NUMBER, "Corrected Akaike criterion; null with too few repairs for it."),
    ),
)
