"""Results of the block diagrams."""

from pipelines.tables.schema import INTEGER, NUMBER, TEXT, Column, Table

DIAGRAM_RESULTS = Table(
    "diagram_results",
    "forecasts",
    "Simulated performance over the horizon: a row for each diagram and for each of its blocks.",
    (
        Column("diagram", TEXT, "The diagram's name in the settings."),
        Column("block", TEXT, "The block; null for the whole diagram."),
        Column("expected_failures", NUMBER, "Mean number of failures within the horizon."),
        Column("standard_error", NUMBER, "Simulation error of `expected_failures`."),
        Column("mtbf", NUMBER, "Running hours per failure; null if no run had a failure."),
        Column("mtbf_se", NUMBER, "Simulation error of `mtbf`."),
        Column("availability", NUMBER, "Share of the horizon not spent failed."),
        Column("availability_se", NUMBER, "Simulation error of `availability`."),
        Column("reliability", NUMBER, "Chance of no failure within the horizon."),
        Column("reliability_se", NUMBER, "Simulation error of `reliability`."),
        Column("system_failures", NUMBER, "Mean number of failures that stopped the system."),
        Column("downtime_hours", NUMBER, "Mean hours of system downtime that it caused."),
        Column("downtime_share", NUMBER, "Its share of the system's downtime; null if none."),
        Column("life_model", TEXT, "The block's life model and where it came from."),
        Column("repair_model", TEXT, "The block's repair times and where they came from."),
        Column("horizon_hours", NUMBER, "Length of each run. Every block starts new."),
        Column("runs", INTEGER, "Number of simulated runs."),
    ),
)
