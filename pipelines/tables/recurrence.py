"""Tables of the repairable-system models."""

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

_MODEL = Column(
    "model",
    TEXT,
    "`kijima1` (a repair undoes part of the last gap's ageing), `kijima2` (part of all ageing), "
    "`renewal` (as good as new) or `nhpp` (as bad as old: Crow-AMSAA).",
)
_N_SYSTEMS = Column("n_systems", INTEGER, "Systems observed.")


def _with_bounds(name: str, description: str, kind: str) -> tuple[Column, ...]:
    return (
        Column(name, NUMBER, description),
        Column(f"{name}_lower", NUMBER, f"Lower {kind} bound on `{name}`."),
        Column(f"{name}_upper", NUMBER, f"Upper {kind} bound on `{name}`."),
    )


GRP_PARAMS = Table(
    "grp_params",
    "models",
    "General renewal process of each item's failures, one row per model.",
    (
        *GROUP_COLUMNS,
        _MODEL,
        STATUS,
        Column("is_preferred", FLAG, "The model of this group with the lowest AICc."),
        _N_SYSTEMS,
        Column(
            "n_failures",
            INTEGER,
            "Failures in the likelihood: not those that end a zero gap or one of unknown start.",
        ),
        *_with_bounds("beta", "Shape; above 1, the hazard rises with age.", "profile-likelihood"),
        Column("eta", NUMBER, "Scale: the characteristic life of a new item."),
        Column("power_law_lambda", NUMBER, "eta^-beta, the scale as Crow-AMSAA writes it."),
        *_with_bounds(
            "q",
            "Share of age that a repair leaves: 0 is as good as new, 1 as bad as old.",
            "profile-likelihood",
        ),
        Column("restoration_factor", NUMBER, "1 - q."),
        Column(
            "is_q_identified",
            FLAG,
            "The bounds on q span at most 0.5 and those on beta exclude 1. Null where q is fixed.",
        ),
        Column("p_perfect_repair", NUMBER, "P-value of q = 0; small if repairs leave some age."),
        Column("p_minimal_repair", NUMBER, "P-value of q = 1; small if repairs remove some age."),
        Column(
            "earlier_service",
            NUMBER,
            "Service before the log that the fit allows items of unknown start; null if there "
            "are none. Weakly determined: not an estimate of the equipment's age.",
        ),
        Column("loglik", NUMBER, "Log-likelihood, less any penalty on `earlier_service`."),
        Column("aicc", NUMBER, "Corrected Akaike criterion; null with too few failures."),
        Column("log_beta_se", NUMBER, "Standard error of ln beta, at the fitted q."),
        Column("log_eta_se", NUMBER, "Standard error of ln eta, at the fitted q."),
        Column("log_correlation", NUMBER, "Correlation of ln beta and ln eta, at the fitted q."),
        UNIT,
        CONFIDENCE,
        Column(
            "warning",
            TEXT,
            "Why the fit may mislead: bursts of records, one late cluster, or many systems that "
            "it learns nothing from.",
        ),
    ),
)

GRP_CURVES = Table(
    "grp_curves",
    "models",
    "What each group's preferred model expects of one system, at ten ages across the log.",
    (
        *GROUP_COLUMNS,
        _MODEL,
        Column(
            "is_poor_fit",
            FLAG,
            "The curve misses the group's recorded failures by over a quarter, and by more than "
            "chance: trust `mcf` instead. Planned replacements, which the curve leaves out, can "
            "be the cause.",
        ),
        Column("age", NUMBER, "Operating age since observation began, as in `mcf`."),
        *_with_bounds("expected_failures", "Mean failures by this age.", "delta-method"),
        *_with_bounds("intensity", "Mean failures per unit of age, at this age.", "delta-method"),
        *_with_bounds("cumulative_mtbf", "age / expected_failures.", "delta-method"),
        *_with_bounds("instantaneous_mtbf", "1 / intensity.", "delta-method"),
        Column("mission", NUMBER, "The further age that `conditional_reliability` is for."),
        *_with_bounds(
            "conditional_reliability",
            "Chance of no failure from `age` to `age` + `mission`.",
            "delta-method",
        ),
        UNIT,
        CONFIDENCE,
    ),
)

TREND_TESTS = Table(
    "trend_tests",
    "models",
    "Whether each group's occurrences come faster or slower as time goes on.",
    (
        *GROUP_COLUMNS,
        _N_SYSTEMS,
        Column("n_occurrences", INTEGER, "Occurrences, those a zero gap apart counting as one."),
        Column("laplace", NUMBER, "Laplace statistic; positive means worsening."),
        Column("p_laplace", NUMBER, "Its two-sided p-value, if occurrences are Poisson."),
        Column("mil_chi2", NUMBER, "MIL-HDBK-189 statistic; below `mil_df` means worsening."),
        Column("mil_df", INTEGER, "Its degrees of freedom."),
        Column("p_mil", NUMBER, "Its two-sided p-value, if occurrences are Poisson."),
        Column("lewis_robinson", NUMBER, "`laplace` over the gaps' coefficient of variation."),
        Column("p_lewis_robinson", NUMBER, "Its two-sided p-value, for a long renewal process."),
        Column("rank_trend", NUMBER, "Rank statistic of gaps by order; positive means worsening."),
        Column("p_rank_trend", NUMBER, "Its two-sided p-value, for any renewal process."),
        Column("has_trend", FLAG, "`p_rank_trend` is below 0.05."),
        Column("trend", TEXT, "`worsening`, `improving` or `none` (none was shown)."),
    ),
)

MCF = Table(
    "mcf",
    "models",
    "Mean cumulative occurrences per system, one row per step. A curve of more than 5,000 steps "
    "keeps 5,000 evenly spaced ones, the last among them.",
    (
        *GROUP_COLUMNS,
        Column("age", NUMBER, "Operating age since observation began."),
        Column("n_at_risk", INTEGER, "Systems observed up to this age."),
        *_with_bounds("mcf", "Mean occurrences per system by this age.", "Lawless-Nadeau"),
        Column("standard_error", NUMBER, "Lawless-Nadeau standard error; null with one system."),
        UNIT,
        CONFIDENCE,
    ),
)
