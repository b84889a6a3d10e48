"""The `files` and `rejects` tables: what became of each file and each row."""

from collections.abc import Mapping, Sequence

import polars as pl

from pipelines.archive.versions import Version
from pipelines.exports.reading import Reading
from pipelines.records.ledger import Ledger
from pipelines.tables.exports import FILES, REJECTS
from reliability_core.findings import findings_for, gather_findings


def account_for_files(
    versions: Sequence[Version], readings: Mapping[int, Reading], ledger: Ledger
) -> pl.DataFrame:
    counts = {
        (version, fate): count
        for rows in ledger.rows.values()
        for version, fate, count in rows.group_by("version", "fate").len().iter_rows()
    }
    latest = {version.source_file: number for number, version in enumerate(versions)}
    files = []
    for number, version in enumerate(versions):
        reading = readings.get(number)
        refusal = reading.refusal if reading else version.refusal
        loaded = reading if refusal is None else None
        fates = ("used", "duplicate", "superseded", "ignored", "rejected")
        rows = {f"rows_{fate}": counts.get((number, fate), 0) for fate in fates}
        rows["rows_rejected"] += loaded.rejects.height if loaded else 0
        files.append(
            {
                "source_file": version.source_file,
                "sha256": version.sha256,
                "content": reading and reading.content,
                "status": "forgotten"
                if version.is_forgotten
                else "loaded"
                if loaded
                else "refused",
                "message": refusal,
                "is_latest": latest[version.source_file] == number,
                "rows_read": loaded.rows_read if loaded else 0,
                **rows,
            }
        )
    return pl.DataFrame(files, schema=FILES.schema).sort("source_file", maintain_order=True)


def gather_rejects(
    versions: Sequence[Version], readings: Mapping[int, Reading], further: pl.DataFrame
) -> pl.DataFrame:
    read = (
        reading.rejects.with_columns(
            source_file=pl.lit(versions[number].source_file), sha256=pl.lit(versions[number].sha256)
        )
        for number, reading in readings.items()
        if reading.refusal is None and reading.rejects.height
    )
    rejects = pl.concat(REJECTS.conform(part) for part in (*read, further))
    return rejects.sort("source_file", "sha256", "source_row")


def reading_findings(readings: Mapping[int, Reading], files: pl.DataFrame) -> pl.DataFrame:
    """What the readers doubted, once however many versions repeat it, and what they refused."""
    doubts = gather_findings(r.findings for r in readings.values() if r.refusal is None)
    refused = findings_for(
        files.filter(pl.col("status") == "refused"),
        "file_refused",
        pl.format(
            "{}{} takes no part. {}",
            pl.when("is_latest").then(pl.lit("")).otherwise(pl.lit("An earlier version of ")),
            "source_file",
            "message",
        ),
    )
    repeated = ("code", "message", "source_file", "system", "item")
    return pl.concat([doubts, refused]).unique(repeated, keep="last", maintain_order=True)
