"""The columns of a maintenance log in no known layout."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from pipelines.exports.captions import caption_key, caption_words
from pipelines.exports.grid import Grid
from pipelines.exports.guessing.kinds import find_kind_column, kind_of, known_share
from pipelines.exports.guessing.times import TimeColumns, is_number, mostly
from pipelines.exports.guessing.vocabulary import mentions, names, rank, terms
from pipelines.exports.values.date_spellings import read_month
from pipelines.exports.values.words import read_flag

_NOT_NAMES = re.compile(
    r"type|class|categ|status|state|model|make|manufact|age$|hours|cost|price|count|qty|critical"
    r"|priority|operator|owner|technician|shift|temp|speed|group|time|date|measure"
)
_WORD = r"\S*[^\W\d]\S*"


@dataclass
class Guess:
    settings: dict[str, Any]
    """The keys of a [[sources]] entry."""
    questions: list[str] = field(default_factory=list)


def guess_log(grid: Grid, taken: dict[str, str], by_caption_only: bool = False) -> Guess:
    """`taken` gives the caption of each field that is already settled."""
    return _LogGuesser(grid, taken, by_caption_only).guess()


def is_system_a_part(grid: Grid, caption: str) -> bool:
    """Whether "System" holds Engine and Brakes, of machines that another column names."""
    machines = [c for c in grid.captions if c != caption and names(c, "system")]
    machines = [c for c in machines if (rank(c, "system") or 0) < terms("system").index("unit")]
    if not machines:
        return False
    values = set(grid.sample(caption))
    parts = sum(mentions(value, "parts") and not re.search(r"\d", value) for value in values)
    return parts > 0.3 * len(values) and any(
        min(_shared_values(grid, caption, c), _shared_values(grid, c, caption)) > 0.5
        for c in machines
    )


def _shared_values(grid: Grid, inner: str, outer: str) -> float:
    """The share of rows whose value of `inner` is seen under several values of `outer`."""
    pairs = [pair for pair in grid.sample_rows(inner, outer) if all(pair)]
    outers = defaultdict(set)
    for value, around in pairs:
        outers[value].add(around)
    return sum(len(outers[value]) > 1 for value, _ in pairs) / max(len(pairs), 1)


class _LogGuesser:
    def __init__(self, grid: Grid, taken: dict[str, str], by_caption_only: bool) -> None:
        self.by_caption_only = by_caption_only
        self.grid = grid
        self.columns: dict[str, Any] = dict(taken)
        self.times = TimeColumns(grid, [c for c in grid.captions if c not in taken.values()])
        self.free = list(self.times.others)
        self.settings: dict[str, Any] = {"columns": self.columns}
        self.questions: list[str] = []

    def guess(self) -> Guess:
        self.columns |= self.times.guess(self.by_caption_only)
        self.questions += self.times.doubts
        if "duration_unit" in self.columns:
            self.settings["duration_unit"] = self.columns.pop("duration_unit")
        if "duration" in self.columns:
            self.free.remove(self.columns["duration"])
        keys = [c for c in self._named("id") if self._is_key(c)]
        self._take("id", sorted(keys, key=lambda caption: "unique" not in caption.lower()))
        if "system" not in self.columns:
            self._guess_system()
        self._guess_status()
        kind = None if "kind" in self.columns else find_kind_column(self.grid, self.free)
        if kind:
            self.columns["kind"] = kind
            # A column of reasons, a few of which are planned work, also names the items.
            cells = self.grid.sample(kind)
            has_modes = known_share(cells) <= 0.5 or "event" not in map(kind_of, set(cells))
            if not (has_modes and names(kind, "mode") and self._is_category(kind)):
                self.free.remove(kind)
        for name in ("meter", "cost"):
            self._take(name, [c for c in self._named(name) if self._is_numeric(c)])
        self._take("is_down", [c for c in self._named("is_down") if self._is_flag(c)])
        if not any(name.startswith("level_") for name in self.columns):
            for number, level in enumerate(self._guess_levels(), start=1):
                self.columns[f"level_{number}"] = level
        self._guess_text()
        if "system" not in self.columns:
            self._guess_unnamed_system()
        return Guess(self.settings, self.questions)

    def _named(self, topic: str) -> list[str]:
        """The free, filled columns whose captions name the topic, the likeliest first."""
        found = [c for c in self.free if names(c, topic) and self.grid.sample(c)]
        return sorted(found, key=lambda caption: rank(caption, topic) or 0)

    def _take(self, name: str, captions: list[str]) -> None:
        if captions and name not in self.columns:
            self.columns[name] = captions[0]
            self.free.remove(captions[0])

    def _fill(self, caption: str) -> float:
        return len(self.grid.sample(caption)) / max(self.grid.sample_size, 1)

    def _is_numeric(self, caption: str) -> bool:
        return mostly(self.grid.sample(caption), is_number)

    def _is_coded(self, caption: str) -> bool:
        return mostly(self.grid.sample(caption), lambda cell: re.fullmatch(r"\S*\d\S*", cell))

    def _is_flag(self, caption: str) -> bool:
        return all(read_flag(cell) is not None for cell in set(self.grid.sample(caption)))

    def _is_key(self, caption: str) -> bool:
        cells = self.grid.sample(caption)
        is_code = mostly(cells, lambda cell: re.fullmatch(r"\S*\d\S*(?: \d+)?", cell))
        is_named_so = not names(caption, "mode") or re.search(r"id|no|num", caption_key(caption))
        is_amount = caption_key(caption) in ("downtime", "breakdown", "repair", "outage")
        return bool(is_code and is_named_so and not is_amount) and len(set(cells)) >= 0.9 * len(
            cells
        )

    def _is_category(self, caption: str) -> bool:
        """Whether it holds a limited list of names, rather than prose, amounts or flags."""
        cells = self.grid.sample(caption)
        values = set(cells)
        is_mark = all(len(v) > 1 or v.lower() in "ynx01" for v in values) and self._is_flag(caption)
        if not values or is_mark or mostly(cells, lambda cell: re.fullmatch(r"\d+[.,]\d+", cell)):
            return False
        is_short = sum(map(len, values)) / len(values) < 50
        return is_short and len(values) <= max(25, 0.35 * len(cells))

    def _tell_apart(self, one: str, other: str) -> bool:
        return bool(_shared_values(self.grid, one, other) or _shared_values(self.grid, other, one))

    def _guess_system(self) -> None:
        named = [c for c in self._named("system") if self._fill(c) > 0.3]
        # A merged cell names its machine once, on the first of its rows.
        named = named or [c for c in self._named("system") if self.grid.sample_rows(c)[0][0]]
        strong = terms("system")[:20]
        loose = [
            caption
            for caption in self.free
            if set(caption_words(caption)) & set(strong)
            and not _NOT_NAMES.search(caption_key(caption))
            and not any(names(caption, topic) for topic in ("component", "mode"))
            and self._is_category(caption)
        ]
        # Of "Asset description" and "Asset ID", the code is the safer key.
        named.sort(key=lambda c: bool(re.search("desc|text", c.lower())))
        named.sort(key=lambda c: (rank(c, "system"), -len(set(self.grid.sample(c)))))
        if any(caption_key(caption).startswith("subsystem") for caption in self.free):
            named.sort(key=lambda caption: names(caption, "assembly"))
        if not (system := next(iter(named or loose), None)):
            return
        self._take("system", [system])
        for outer in self._named("container"):
            is_subsystem = names(outer, "assembly") and not self._is_numeric(outer)
            is_place = rank(outer, "container") or 0
            can_repeat = self._is_numeric(system) or is_place <= terms("container").index("plant")
            can_repeat = can_repeat and not names(system, "mobile")
            if not is_subsystem and can_repeat and _shared_values(self.grid, system, outer) > 0.5:
                self.columns["system"] = [outer, system]
                self.questions.append(
                    f'The same "{system}" occurs under several values of "{outer}". Are those '
                    "different systems? They were taken to be."
                )
                if names(outer, "assembly"):
                    self.columns.setdefault("fleet", outer)
                self.free.remove(outer)
                return
        kinds_of_system = [c for c in self._named("fleet") if self._fill(c) > 0.9]
        self._take(
            "fleet", [c for c in kinds_of_system if _shared_values(self.grid, system, c) < 0.02]
        )

    def _guess_unnamed_system(self) -> None:
        def is_tag(caption: str) -> bool:
            cells = self.grid.sample(caption)
            is_tagged = mostly(cells, lambda cell: re.fullmatch(r"[^\W\d]+[-_ #]?\d[\w-]*", cell))
            is_other = _NOT_NAMES.search(caption_key(caption)) or "code" in caption.lower()
            is_repeated = self._fill(caption) > 0.9 and len(set(cells)) <= len(cells) / 2
            return is_tagged and is_repeated and not is_other

        sheets = [sheet.name for sheet in self.grid.sheets]
        period = r"(?i)\[.*|(?:sheet|tabelle|feuil|hoja|blad|q|week|fy)? ?\d+|.*(?:19|20)\d\d.*"
        self._take("system", list(filter(is_tag, self.free)))
        if "system" in self.columns:
            caption = self.columns["system"]
            self.questions.append(f'Does "{caption}" name the system? It was taken to.')
        elif sheets[1:] and not any(
            re.fullmatch(period, s) or read_month(f"{s} 2000") for s in sheets
        ):
            self.settings["constants"] = {"system": "{sheet}"}
            self.questions.append("Is each sheet one system? It was taken to be.")

    def _guess_status(self) -> None:
        for status in self._named("status"):
            values = sorted(set(self.grid.sample(status)))
            cancelled = [v for v in values if mentions(v, "cancelled") or v.upper() == "CAN"]
            unfinished = [value for value in values if names(value, "open")]
            if not cancelled and not any(names(value, "finished") for value in values):
                continue
            self.free.remove(status)
            self.settings["ignore"] = {status: cancelled or ["cancel*"]}
            if {"start", "end"} <= self.columns.keys() and "is_open" not in self.columns:
                self.columns["is_open"] = status
                self.settings["yes"] = {"is_open": unfinished or ["open", "in progress"]}
            return

    def _guess_levels(self) -> list[Any]:
        def usable(topic: str) -> list[str]:
            found = [c for c in self._named(topic) if self._is_category(c) and self._fill(c) > 0.2]
            # Of a code and its name, which tell the same, keep the name.
            found.sort(key=lambda caption: (rank(caption, topic), self._is_coded(caption)))
            return [
                caption
                for n, caption in enumerate(found)
                if all(self._tell_apart(earlier, caption) for earlier in found[:n])
            ]

        def coarse_first(captions: list[str]) -> list[str]:
            return sorted(captions[:2], key=lambda caption: caption_key(caption).startswith("sub"))

        levels = [*coarse_first(usable("assembly")), *coarse_first(usable("component"))][:3]
        if not (levels or self.by_caption_only) and (sparse := self._sparse_columns()):
            self.free = [caption for caption in self.free if caption not in sparse]
            are_marks = all(self._is_flag(caption) for caption in sparse)
            return [{"which": sparse}, *([] if are_marks else [{"first": sparse}])]
        prose = self._named("text")
        levels = (
            levels
            or usable("mode")[:1]
            or [
                caption
                for caption in self.free
                if caption not in prose
                and self._is_category(caption)
                and self._names_parts(caption)
            ][:1]
        )
        self.free = [caption for caption in self.free if caption not in levels]
        return levels

    def _names_parts(self, caption: str) -> bool:
        cells = self.grid.sample(caption)
        is_system = names(caption, "system") or names(caption, "fleet")
        values = set(cells)
        parts = sum(mentions(value, "parts") for value in values if len(value.split()) <= 2)
        return (
            not (is_system or self.by_caption_only)
            and len(values) > 1
            and parts >= 0.3 * len(values)
        )

    def _sparse_columns(self) -> list[str]:
        """Three or more neighbouring columns, of which nearly every row fills exactly one."""
        runs: list[list[str]] = [[]]
        for caption in self.grid.captions:
            if caption in self.free and self._fill(caption) < 0.9:
                runs[-1].append(caption)
            elif runs[-1]:
                runs.append([])
        for run in runs:
            for columns in (run, run[:-1], run[1:]):
                rows = self.grid.sample_rows(*columns) if len(columns) >= 3 else []
                if rows and sum(sum(map(bool, row)) == 1 for row in rows) >= 0.85 * len(rows):
                    return columns
        return []

    def _guess_text(self) -> None:
        def is_prose(caption: str) -> bool:
            return mostly(self.grid.sample(caption), lambda cell: len(re.findall(_WORD, cell)) >= 3)

        named = [c for c in self._named("text") + self._named("mode") if not self._is_numeric(c)]
        unnamed = [c for c in self.free if is_prose(c) and not names(c, "system")]
        self._take("text", named or sorted(unnamed, key=lambda c: -len(set(self.grid.sample(c)))))
