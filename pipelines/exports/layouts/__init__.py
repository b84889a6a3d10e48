"""Exports that are known by their captions. Each TOML file here is one layout.

`[captions]` lists, for each role that a column may play, its captions in order of preference.
A role that ends in `_time` takes only times of day, one in `_date` anything else, and one in
`_flag` only yes or no.
A file has the layout if it fills a role from each list in `needs`. `[source]` is a `[[sources]]`
entry written in roles; whatever the file lacks is left out. Besides `first`, a column may be
`either`: the first choice that the file has at all. `systems_within` names a role, such as the
site, that is joined to the system if two of its values use the same system name.
"""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import polars as pl

from pipelines.exports.captions import caption_key
from pipelines.exports.grid import Grid
from pipelines.exports.values.times import is_clock
from pipelines.exports.values.words import read_flag


@dataclass(frozen=True)
class Layout:
    name: str
    needs: list[list[str]]
    captions: dict[str, list[str]]
    source: dict[str, Any]
    systems_within: str | None = None

    def settings_for(self, grid: Grid) -> dict[str, Any] | None:
        """The keys of a [[sources]] entry in the file's own captions, if it has this layout."""
        own = {
            role: grid.with_keys(map(caption_key, known)) for role, known in self.captions.items()
        }
        if not all(any(own[role] for role in roles) for roles in self.needs):
            return None
        found: dict[str, str] = {}
        for role, captions in own.items():
            free = [c for c in captions if c not in found.values() and _suits(grid, c, role)]
            if free:
                found[role] = free[0]
        if not all(found.keys() & set(roles) for roles in self.needs):
            return None
        return self._in_captions(found, grid)

    def _in_captions(self, found: dict[str, str], grid: Grid) -> dict[str, Any]:
        settings = dict(self.source)
        specs = dict(settings["columns"])
        levels = [level for spec in specs.pop("levels", ()) if (level := _column(spec, found))]
        specs = {field: _column(spec, found) for field, spec in specs.items()}
        columns = {field: spec for field, spec in specs.items() if spec}
        if self.systems_within in found:
            columns["system"] = _within(columns["system"], found[self.systems_within], grid)
        settings["columns"] = columns | {f"level_{n}": s for n, s in enumerate(levels, start=1)}
        for key in ("only", "ignore"):
            settings[key] = {found[r]: v for r, v in settings.get(key, {}).items() if r in found}
        settings["yes"] = {f: v for f, v in settings.get("yes", {}).items() if f in columns}
        settings["constants"] = {
            field: value if grid.title_value(value.strip("{}")) else "{file}"
            for field, value in settings.get("constants", {}).items()
            if field not in columns
        }
        return settings


def _within(system: Any, site: str, grid: Grid) -> Any:
    choices = system["first"] if isinstance(system, dict) else [system]
    pairs = pl.DataFrame({"site": grid.column(site), "system": grid.column(choices[0][0])})
    if pairs.drop_nulls().unique()["system"].is_unique().all():
        return system
    return {"first": [[site, *choice] for choice in choices]}


def _suits(grid: Grid, caption: str, role: str) -> bool:
    if role.endswith("_flag"):
        cells = grid.sample(caption)
        return sum(read_flag(cell) is None for cell in cells) <= len(cells) / 10
    cells = grid.sample(caption)[:20] if role.endswith(("_date", "_time")) else []
    return not cells or (sum(map(is_clock, cells)) * 2 > len(cells)) == role.endswith("_time")


def _column(spec: Any, found: dict[str, str]) -> Any:
    if isinstance(spec, dict):
        [(way, specs)] = spec.items()
        choices = [choice for each in specs if (choice := _column(each, found))]
        return (
            {"first": choices} if way == "first" and len(choices) > 1 else next(iter(choices), None)
        )
    roles = [spec] if isinstance(spec, str) else spec
    is_dateless = roles[0].endswith("_date") and roles[0] not in found
    return [] if is_dateless else [found[role] for role in roles if role in found]


@cache
def known_layouts() -> tuple[Layout, ...]:
    paths = sorted(files(__name__).iterdir(), key=lambda path: path.name)
    texts = (path.read_text(encoding="utf-8") for path in paths if path.name.endswith(".toml"))
    return tuple(Layout(**tomllib.loads(text)) for text in texts)
