"""From the inbox to the warehouse, and from the warehouse to records."""

from functools import partial
from zoneinfo import ZoneInfo

import dagster as dg
import polars as pl

from pipelines.archive.loading import changed_files, load_file
from pipelines.archive.versions import fetch_sheets, set_forgotten
from pipelines.archive.warehouse import open_warehouse
from pipelines.assets.field import screen_complaints
from pipelines.assets.metadata import markdown_table
from pipelines.assets.table_asset import table_asset
from pipelines.errors import DownlogError
from pipelines.exports.reading import Export, Reading, read_exports
from pipelines.partitions import EXPORT_FILES, Ingest, file_name
from pipelines.project import progress
from pipelines.records.accounts import account_for_files, gather_rejects, reading_findings
from pipelines.records.event_ids import event_ids
from pipelines.records.ledger import Ledger, build_ledger
from pipelines.settings import Settings
from pipelines.tables.exports import (
    COMPLAINTS,
    COMPONENTS,
    EXPORT_FINDINGS,
    FILES,
    METERS,
    PRODUCTION,
    REJECTS,
    SYSTEM_LIST,
)
from pipelines.tables.life_data import EVENTS
from pipelines.workspace import Workspace
from reliability_core.findings import gather_findings
from reliability_core.history.names import DEFAULT_FLEET
from reliability_core.history.placement import place_records, pooled_fleet

_ARCHIVED_ROW = dg.TableSchema(
    [
        dg.TableColumn("content_id", "Int64", "The file's bytes, which `versions` gives a name."),
        dg.TableColumn("sheet_number", "Int32", "The sheet of a workbook, from 0."),
        dg.TableColumn("source_row", "Int64", "The row's number as an editor shows it."),
        dg.TableColumn("cells", "List", "The row's cells, as text."),
    ]
)
_ARCHIVED_FILES = """
    SELECT source_file, count(sheet_rows.content_id) AS rows
    FROM (SELECT source_file, arg_max(content_id, load_number) AS content_id FROM versions GROUP BY 1)
    LEFT JOIN sheet_rows USING (content_id)
    WHERE list_contains(?, source_file) GROUP BY 1 ORDER BY 1
"""


@dg.asset(
    partitions_def=EXPORT_FILES,
    backfill_policy=dg.BackfillPolicy.single_run(),
    group_name="exports",
    kinds={"duckdb"},
    metadata={"dagster/column_schema": _ARCHIVED_ROW},
)
def raw_exports(
    context: dg.AssetExecutionContext, config: Ingest, workspace: dg.ResourceParam[Workspace]
) -> dg.MaterializeResult[None]:
    """Every version of every export as text cells in the warehouse, a partition per file."""
    project, keys = workspace.project, context.partition_keys
    names = [file_name(key) for key in keys] if config.files is None else config.files
    with open_warehouse(project.warehouse) as warehouse:
        wanted = [name for name in names if (project.inbox / name).is_file()]
        if config.again:
            set_forgotten(warehouse, names, False)
        else:
            wanted = changed_files(warehouse, project.inbox, wanted, workspace.settings)
        for number, name in enumerate(wanted, 1):
            progress.info("Loading %s (%d of %d)", name, number, len(wanted))
            load_file(warehouse, project.inbox, name, workspace.settings)
        archived = warehouse.sql(_ARCHIVED_FILES, params=[names]).pl()
    return dg.MaterializeResult(
        metadata={
            "dagster/row_count": int(archived["rows"].sum()),
            "preview": dg.MetadataValue.md(markdown_table(archived.head(8))),
        }
    )


@table_asset(
    *(EVENTS, FILES, REJECTS, SYSTEM_LIST, COMPONENTS, METERS, COMPLAINTS, PRODUCTION),
    EXPORT_FINDINGS,
    after=["raw_exports"],
)
def records(workspace: Workspace, settings: Settings) -> tuple[pl.DataFrame, ...]:
    """The archive read with the present settings: one copy of each record, every row counted."""
    readings = _read_archive(workspace)
    ledger = build_ledger(readings, workspace.versions)
    if settings.as_of:
        ledger.ignore_after(settings.as_of, settings.as_of.astimezone(ZoneInfo(settings.timezone)))
    rejects = gather_rejects(workspace.versions, readings, _reject_complaints(ledger, settings))
    files = account_for_files(workspace.versions, readings, ledger)
    used = {content: ledger.used(content) for content in ledger.rows}
    if used["events"].is_empty() and used["complaints"].is_empty():
        raise DownlogError(_why_nothing_is_usable(files, rejects))
    log = used["events"].with_columns(event_id=event_ids(used["events"]))
    events, placement_findings = place_records(log, used["systems"], settings.rules())
    return (
        events,
        files,
        rejects,
        used["systems"].sort("system"),
        used["components"].sort("fleet", "item"),
        _with_fleets(used["meters"], events, used["systems"], settings),
        used["complaints"].sort(COMPLAINTS.schema.names()),
        used["production"].sort(PRODUCTION.schema.names()),
        gather_findings([reading_findings(readings, files), ledger.findings, placement_findings]),
    )


def _read_archive(workspace: Workspace) -> dict[int, Reading]:
    """A reading of each version that takes part, by its position in the archive."""
    taking_part = {
        number: version
        for number, version in enumerate(workspace.versions)
        if not version.is_forgotten and version.refusal is None
    }
    settings = workspace.settings
    with open_warehouse(workspace.project.warehouse) as warehouse:
        exports = [
            Export(v.source_file, v.loaded_at, partial(fetch_sheets, warehouse, v.content_id))
            for v in taking_part.values()
        ]
        readings = read_exports(exports, settings.sources, settings.timezone)
    return dict(zip(taking_part, readings, strict=True))


def _reject_complaints(ledger: Ledger, settings: Settings) -> pl.DataFrame:
    """Take out the complaints that are implausible beside the others or the production."""
    screened = screen_complaints(ledger.used("complaints"), ledger.used("production"), settings)
    wrong = screened.filter(pl.col("reason").is_not_null())
    row = pl.struct("version", "source_row")
    ledger.set_fate("complaints", row.is_in(wrong.select(row).to_series().implode()), "rejected")
    cells = pl.col(COMPLAINTS.schema.names()).exclude("source_file", "source_row")
    return wrong.with_columns(raw=pl.concat_str(cells.cast(pl.String).fill_null(""), separator=","))


def _with_fleets(
    meters: pl.DataFrame, events: pl.DataFrame, system_list: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    listed = system_list.select("system", named_fleet=pl.col("fleet").fill_null(DEFAULT_FLEET))
    fleets = pl.concat(
        [
            events.select("system", "fleet").unique(),
            listed.select("system", fleet=pooled_fleet(settings.rules())),
        ]
    ).unique("system", keep="first")
    return meters.join(fleets, on="system", how="left").sort("fleet", "system", "read_at", "meter")


def _why_nothing_is_usable(files: pl.DataFrame, rejects: pl.DataFrame) -> str:
    if files.is_empty():
        return "There is nothing to analyse: put a maintenance export in the inbox folder."
    lines = ["No usable record was found, so nothing was published."]
    for file in files.filter("is_latest").head(10).iter_rows(named=True):
        name = file["source_file"]
        own = rejects.filter(pl.col("source_file") == name, pl.col("sha256") == file["sha256"])
        if file["status"] != "loaded":
            why = file["message"] or "it is forgotten; `downlog backfill` of it brings it back."
        elif own.height:
            why = f"{own.height:,} rows rejected, such as row {own['source_row'][0]}: {own['reason'][0]}"
        elif file["rows_used"]:
            why = f"it holds {file['content']}, which need a log or complaints beside them."
        else:
            why = f"{file['rows_read']:,} rows, of which {file['rows_ignored']:,} are ignored."
        lines.append(f"  {name}: {why}")
    return "\n".join(lines)
