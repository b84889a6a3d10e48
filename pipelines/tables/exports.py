"""The tables that account for the exports and hold their lists."""

from pipelines.tables.schema import (
    DATE,
    FINDING_COLUMNS,
    FLAG,
    FLEET,
    INSTANT,
    INTEGER,
    NUMBER,
    SYSTEM,
    TEXT,
    Column,
    Table,
    stage_findings,
)

_AREA = "exports"
_FILE = Column("source_file", TEXT, "The file's name within the inbox.")
_ROW = Column("source_row", INTEGER, "The row's number, as an editor or spreadsheet shows it.")
_SHA256 = Column("sha256", TEXT, "Hash of the file's bytes, which tells its versions apart.")

ROW_COUNTS = ("rows_used", "rows_duplicate", "rows_superseded", "rows_ignored", "rows_rejected")
USED_IN = {
    "events": "events",
    "systems": "system_list",
    "components": "components",
    "meters": "meters",
    "complaints": "complaints",
    "production": "production",
}
"""The table that holds the used rows of each content."""

FILES = Table(
    "files",
    _AREA,
    "A version of a file, with every row accounted for.",
    (
        _FILE,
        _SHA256,
        Column("content", TEXT, "What the file holds: `events`, `systems`, `meters` and so on."),
        Column("status", TEXT, "`loaded`, `refused` or `forgotten`."),
        Column("message", TEXT, "Why the file was refused, and what to do."),
        Column("is_latest", FLAG, "Whether this is the latest version under its name."),
        Column("rows_read", INTEGER, "Data rows: the sum of the next five columns."),
        Column("rows_used", INTEGER, "Rows that take part."),
        Column("rows_duplicate", INTEGER, "Rows that repeat a used row."),
        Column("rows_superseded", INTEGER, "Rows that a newer export changed or withdrew."),
        Column("rows_ignored", INTEGER, "Cancelled, filtered out, or later than `--as-of`."),
        Column("rows_rejected", INTEGER, "Rows listed in `rejects`."),
    ),
)

REJECTS = Table(
    "rejects",
    _AREA,
    "A row that could not be used.",
    (
        _FILE,
        _ROW,
        Column("reason", TEXT, "What is wrong with the row."),
        Column("raw", TEXT, "The row's cells."),
        _SHA256,
    ),
)

FINDINGS = Table("findings", "results", "A doubt about the data, with what to do.", FINDING_COLUMNS)
EXPORT_FINDINGS = stage_findings("export", _AREA)

SYSTEM_LIST = Table(
    "system_list",
    _AREA,
    "A row of the user's systems list; `systems` has the result.",
    (
        SYSTEM,
        FLEET,
        Column("start_at", INSTANT, "Start of the system's observation."),
        Column("end_at", INSTANT, "End of the system's observation."),
        Column("new_at_start", FLAG, "Whether the system was new at its start."),
        Column("calendar", TEXT, "Name of the system's calendar."),
        _FILE,
        _ROW,
    ),
    is_published=False,
)

COMPONENTS = Table(
    "components",
    _AREA,
    "A row of the user's components list.",
    (
        Column("item", TEXT, "The component's path, joined with ' > '."),
        Column("fleet", TEXT, "The fleet that the row holds for; null for all."),
        Column("otf", FLAG, "Whether the item operates through the failures of others."),
        Column("cost_planned", NUMBER, "Cost of a planned replacement."),
        Column("cost_failure", NUMBER, "Cost of a failure."),
        Column("lead_days", NUMBER, "Days from ordering a spare to having it."),
        _FILE,
        _ROW,
    ),
)

METERS = Table(
    "meters",
    _AREA,
    "A meter reading.",
    (
        Column("fleet", TEXT, "The system's fleet; null if the system is in no log or list."),
        SYSTEM,
        Column("read_at", INSTANT, "When the meter was read."),
        Column("meter", NUMBER, "The reading."),
        _FILE,
        _ROW,
    ),
)

COMPLAINTS = Table(
    "complaints",
    _AREA,
    "A usable complaint from the field.",
    (
        Column("id", TEXT, "The complaint's own number."),
        Column("ident", TEXT, "Serial number of the unit."),
        Column("produced", DATE, "When the unit was made."),
        Column("registered", DATE, "When the unit came into use."),
        Column("repaired", DATE, "When the unit was repaired."),
        Column("usage", NUMBER, "The unit's km or hours at the repair."),
        Column("part", TEXT, "The part or variant."),
        _FILE,
        _ROW,
    ),
)

PRODUCTION = Table(
    "production",
    _AREA,
    "The output of a month.",
    (
        Column("month", DATE, "First day of the month; null for one total."),
        Column("quantity", INTEGER, "Units made."),
        Column("part", TEXT, "The variant, if production is given by variant."),
        _FILE,
        _ROW,
    ),
)
