"""Ids that are only row numbers, which every export starts afresh."""

from itertools import pairwise

import polars as pl

from reliability_core.findings import findings_for


def drop_row_number_ids(
    rows: pl.DataFrame, exports: pl.DataFrame, start: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Blank the ids of a source's exports that count from 0 or 1, if two of them disagree."""
    suspects = exports.filter(pl.len().over("source") > 1)
    numbered = rows.filter(pl.col("version").is_in(suspects["version"].implode())).select(
        "version", number=pl.col("id").cast(pl.Int64, strict=False), start=start
    )
    counted = (
        numbered.group_by("version")
        .agg(first=pl.col("number").min(), latest=pl.col("start").max())
        .filter(pl.col("first").is_in([0, 1]))
        .join(suspects, on="version")
        .sort("source", "latest", "source_file", "version")
    )
    starts = (
        numbered.join(counted, on="version", how="semi")
        .drop_nulls()
        .group_by("version", "number")
        .agg(pl.col("start").min())
        .partition_by("version", as_dict=True)
    )
    # An export that agrees with a renumbered one is numbered the same way, so neighbours suffice.
    renumbered = {
        source
        for (source, one), (other_source, other) in pairwise(counted["source", "version"].rows())
        if source == other_source and _disagree(starts.get((one,)), starts.get((other,)))
    }
    affected = counted.filter(pl.col("source").is_in(sorted(renumbered)))
    keeps_id = ~pl.col("version").is_in(affected["version"].implode())
    return rows.with_columns(pl.when(keeps_id).then("id")), findings_for(
        affected.select("source_file").unique().sort("source_file"),
        "ids_are_row_numbers",
        "This file's ids count from 0 or 1 and name other records in another export, so they "
        "are taken as row numbers, and records are matched by their content instead.",
    )


def _disagree(one: pl.DataFrame | None, other: pl.DataFrame | None) -> bool:
    if one is None or other is None:
        return False
    shared = one.join(other, on="number")
    return 2 * int((shared["start"] != shared["start_right"]).sum()) > shared.height
