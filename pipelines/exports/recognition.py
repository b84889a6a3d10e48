"""Finds the table in a file and completes the settings by which it is read."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from pipelines.exports.cells import ExportError, Sheet
from pipelines.exports.grid import Grid, caption_key, find_grid
from pipelines.exports.values.words import fold
from pipelines.settings.sources import FIELDS, Content, Pick, Source

REQUIRED: dict[Content, tuple[str, ...]] = {
    "meters": ("system", "read_at", "meter"),
    "complaints": ("produced", "repaired"),
    "production": ("quantity",),
    "events": ("start",),
    "systems": ("system",),
    "components": ("item",),
}
_STANDARD = {caption_key(f): f for fields in FIELDS.values() for f in fields if f != "levels"}


@dataclass(frozen=True)
class Plan:
    content: Content
    key: str
    grid: Grid
    source: Source
    assumptions: tuple[tuple[str, str], ...] = ()


def plan_reading(sheets: list[Sheet], source_file: str, entry: Source | None) -> Plan:
    source = entry or Source(files=("*",))
    wanted = {caption_key(c) for pick in source.columns.values() for c in pick.captions}

    def count_known(cells: Sequence[str]) -> int:
        return sum(caption_key(c) in wanted or caption_key(c) in _STANDARD for c in cells)

    grid = find_grid(sheets[0], count_known, source.header_row)
    for field, pick in source.columns.items():
        for caption in pick.captions:
            if grid.find(caption) is None:
                raise ExportError(f'It has no column "{caption}", which columns.{field} names.')
    used = {grid.find(c) for pick in source.columns.values() for c in pick.captions}
    standard = {}
    for caption in grid.captions:
        key = caption_key(caption)
        field = (
            re.sub(r"^level(\d)", r"level_\1", key)
            if re.fullmatch(r"level\d+", key)
            else _STANDARD.get(key)
        )
        if (
            field
            and caption not in used
            and not (field == "duration" and "start" in source.columns)
        ):
            standard[field] = Pick(join=(caption,))
    columns = standard | source.columns
    stem = PurePosixPath(source_file).name.lower().split(".")[0]
    content = source.content or (stem if stem in ("systems", "components") else None)
    content = content or next(
        (c for c, need in REQUIRED.items() if set(need) <= set(columns)), None
    )
    if content is None:
        raise ExportError(
            'No column was recognised as the start. Set start = "..." under [sources.columns].'
        )
    key = f"{content}: {entry.files[0]}" if entry else content
    return Plan(content, key, grid, source.model_copy(update={"columns": columns}))
