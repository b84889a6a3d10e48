"""Which columns give the start, the end and the duration."""

import re
import statistics
from collections.abc import Callable
from typing import Any

from pipelines.exports.captions import caption_key, caption_words
from pipelines.exports.grid import Grid
from pipelines.exports.guessing.vocabulary import mentions, names, rank
from pipelines.exports.values.date_spellings import DAY, Order, read_clock, read_moment
from pipelines.exports.values.numbers import read_duration, unit_in
from pipelines.exports.values.times import NO_DATE, TYPED_CLOCK, is_clock, is_date

_PROBES = 40
_BARE_CLOCK = re.compile(r"(?:[01]?\d|2[0-4])\.?[0-5]\d")
_START_MERITS = {
    "failure": 5,
    "start": 4,
    "occurred": 3.5,
    "repair": 3,
    "reported": 2,
    "plain": 2.5,
    "planned": 1,
}


def mostly(cells: list[str], test: Callable[[str], object]) -> bool:
    probes = cells[:: max(1, len(cells) // _PROBES)]
    return bool(probes) and sum(bool(test(cell)) for cell in probes) >= 0.6 * len(probes)


def is_number(cell: str) -> bool:
    return re.fullmatch(r"[-+$€£ ]*[\d.,' ]*\d(?:[eE][-+]?\d+)?[ €-]*", cell) is not None


def _role(caption: str) -> str:
    """What the time under this caption is."""
    is_back = "restart" in caption.lower() or mentions(caption, "back_in_service")
    is_start = mentions(caption, "start") and not is_back
    is_end = is_back or (not is_start and mentions(caption, "end"))
    is_closed = not is_start and mentions(caption, "closed")
    if mentions(caption, "changed") and not is_start:
        return "changed"
    if mentions(caption, "unrelated") and not (is_start or is_end):
        return "unrelated"
    if mentions(caption, "planned") and not mentions(caption, "surely_failure"):
        return "unrelated" if is_end or is_closed else "planned"
    if is_end or is_closed:
        return "end" if is_end else "closed"
    if mentions(caption, "occurred"):
        return "failure" if is_start else "occurred"
    if is_start and mentions(caption, "repair"):
        return "repair"
    return "start" if is_start else "reported" if mentions(caption, "reported") else "plain"


class TimeColumns:
    def __init__(self, grid: Grid, captions: list[str]) -> None:
        self.grid = grid
        self.dates = [caption for caption in captions if self._holds_dates(caption)]
        self.clocks = [c for c in captions if c not in self.dates and self._holds_clocks(c)]
        self.others = [c for c in captions if c not in self.dates and c not in self.clocks]
        self.doubts: list[str] = []

    def _filled(self, caption: str) -> list[str]:
        return [cell for cell in self.grid.sample(caption) if not re.match(NO_DATE, cell)]

    def _holds_dates(self, caption: str) -> bool:
        cells = self._filled(caption)
        is_dated = mentions(caption, "dated")
        if not self.grid.sample_size:
            return is_dated or _role(caption) in ("start", "end")
        if not cells:
            return (
                is_dated and _role(caption) in ("end", "closed") and "time" not in caption.lower()
            )
        if mostly(cells, lambda cell: re.fullmatch(r"\d+(?:[.,]\d+)?", cell)):
            serial = r"[2-6]\d{4}(?:[.,]\d+)?|1\d{9}(?:\d{3}|\.\d+)?"
            is_timed = is_dated or _role(caption) in ("start", "end", "failure")
            is_timed = is_timed and not names(caption, "duration")
            return is_timed and mostly(
                cells, lambda cell: re.fullmatch(serial, cell) or is_date(cell)
            )
        return mostly(cells, is_date)

    def _holds_clocks(self, caption: str) -> bool:
        is_duration = names(caption, "duration") and caption_key(caption) not in (
            "timedown",
            "stoptime",
        )
        cells = self.grid.sample(caption)
        # 8.15 and 0815 are times of day only under a caption that says so, and if all can be.
        is_bare = _role(caption) != "plain" or caption_key(caption) == "time"
        is_bare = is_bare and bool(cells) and all(map(_BARE_CLOCK.fullmatch, cells))
        return (
            (not is_duration or self._is_time_of_going_down(caption))
            and (is_bare or mostly(cells, is_clock))
            and (
                mentions(caption, "dated")
                or _role(caption) != "plain"
                or unit_in(caption) == "hours"
            )
            and not mentions(caption, "labour")
        )

    def _is_time_of_going_down(self, caption: str) -> bool:
        """Beside "Up time", "Down time" is a clock, unless the two are shares of a shift."""
        ups = [c for c in self.grid.captions if caption_key(c) == "uptime"]
        if caption_key(caption) != "downtime" or not ups:
            return False
        pairs = self._clock_pairs(caption, ups[0])
        gaps = [(up - down) % DAY for down, up in pairs]
        return bool(pairs) and statistics.median(gaps) < statistics.median(d for d, _ in pairs)

    def _clock_pairs(self, one: str, other: str) -> list[tuple[int, int]]:
        rows = self.grid.sample_rows(one, other)[:200]
        clocks = ([read_clock(re.sub(TYPED_CLOCK, "", cell)) for cell in row] for row in rows)
        return [(a[0], b[0]) for a, b in clocks if a and b]

    def _has_time_of_day(self, caption: str) -> bool:
        moments = (
            read_moment(c, "dmy") or read_moment(c, "mdy") for c in self._filled(caption)[:200]
        )
        return any(moment and moment[0] % DAY for moment in moments)

    def _fill(self, caption: str) -> float:
        size = self.grid.sample_size
        return len(self._filled(caption)) / size if size else 1

    def _follows(self, later: str, earlier: str) -> float:
        """The share of rows in which `later` is not before `earlier`, in the likelier order."""
        pairs = [pair for pair in self.grid.sample_rows(earlier, later)[:200] if all(pair)]

        def share(order: Order) -> float:
            moments = [(read_moment(a, order), read_moment(b, order)) for a, b in pairs]
            # An end with no time of day follows any start on that day.
            steps = [b[0] + DAY * (b[0] % DAY == 0) >= a[0] for a, b in moments if a and b]
            return sum(steps) / len(steps) if len(steps) * 2 > len(moments) else -1

        best = max(share("dmy"), share("mdy"))
        return 1 if best < 0 else best

    def _with_clock(self, date: str, roles: tuple[str, ...]) -> list[str]:
        """The date with its time of day: a clock that is named for it or stands next to it."""
        if self._has_time_of_day(date):
            return [date]
        order = list(self.grid.captions)
        free = [c for c in self.clocks if _role(c) in (*roles, "plain")]
        free.sort(key=lambda clock: -_START_MERITS.get(_role(clock), 0))
        beside = [c for c in free if order.index(c) == order.index(date) + 1]
        alike = [c for c in free if _role(c) == _role(date) != "plain"]
        named = [c for c in free if _role(c) != "plain" or len(self.dates) == 1]
        clock = next(iter(alike or (named if len(self.dates) == 1 else beside or named)), None)
        if clock:
            self.clocks.remove(clock)
        return [date, clock] if clock else [date]

    def guess(self, by_caption_only: bool) -> dict[str, Any]:
        """Settings for columns, with duration_unit among them if it had to be guessed."""
        starts = [date for date in self.dates if _role(date) in _START_MERITS and self._fill(date)]
        starts.sort(key=lambda date: -_START_MERITS[_role(date)] * min(1, 2 * self._fill(date)))
        ends = [date for date in self.dates if _role(date) in ("end", "closed")]
        ends.sort(key=lambda date: (_role(date) != "end", -round(self._fill(date), 1)))
        if starts and ends and _role(starts[0]) == "planned" and self._fill(ends[0]) > 0.5:
            starts = []
        if not ends and starts[1:] and self._is_stop_then_start(starts[1], starts[0]):
            starts, ends = starts[1:], starts[:1]
        columns: dict[str, Any] = {}
        if starts:
            columns["start"] = self._with_clock(starts[0], tuple(_START_MERITS))
            ends = [end for end in ends if self._follows(end, starts[0]) >= 0.7]
            ends = ends if ends or by_caption_only else self._unnamed_ends(starts)
        elif parts := self._date_in_parts():
            columns["start"] = parts
        if ends:
            columns["end"] = self._with_clock(ends[0], ("end", "closed"))
        elif len(columns.get("start", ())) == 2 and (clock := self._end_clock()):
            first, last = self._in_order(columns["start"][1], clock)
            columns |= {"start": [starts[0], first], "end": [starts[0], last]}
        spare = [date for date in starts[1:] if _role(date) not in ("plain", "planned")]
        if spare and self._fill(starts[0]) < 0.9 and self._fill(spare[0]) > self._fill(starts[0]):
            columns["start"] = {"first": [columns["start"], self._with_clock(spare[0], ())]}
        if changed := [date for date in self.dates if _role(date) == "changed"]:
            columns["changed_at"] = changed[0]
        return self._with_duration(columns, ends[0] if ends else None)

    def _is_stop_then_start(self, stop: str, start: str) -> bool:
        is_named_so = _role(stop) == "occurred" and _role(start) == "start"
        return is_named_so and self._follows(stop, start) < 0.1 and self._has_time_of_day(stop)

    def _unnamed_ends(self, starts: list[str]) -> list[str]:
        plain = [date for date in starts[1:] if _role(date) == "plain" or "stop" in date.lower()]
        ends = [date for date in plain if self._follows(date, starts[0]) >= 0.98]
        ends = [d for d in ends if self._has_time_of_day(d) or re.search("(?i)stop|repair", d)]
        ends = [d for d in ends if any(a != b for a, b in self.grid.sample_rows(starts[0], d))]
        ends = [d for d in ends if self._has_time_of_day(starts[0]) or _role(starts[0]) != "plain"]
        if ends:
            self.doubts.append(f'Is "{ends[0]}" the end of the outage? It was taken to be.')
        return ends

    def _end_clock(self) -> str | None:
        ends = (c for c in self.clocks if _role(c) in ("end", "closed") or "stop" in c.lower())
        switched = (c for c in self.clocks if {"on", "off"} & set(caption_words(c)))
        return next(ends, None) or next(switched, None)

    def _in_order(self, start: str, end: str) -> tuple[str, str]:
        """A stop ends a job but begins an outage: the rows tell which the log means."""
        pairs = self._clock_pairs(start, end)
        if _role(end) not in ("end", "closed") and sum(a > b for a, b in pairs) > len(pairs) / 2:
            start, end = end, start
        if _role(end) not in ("end", "closed"):
            self.doubts.append(f'Does an outage last from "{start}" to "{end}"? It was taken to.')
        return start, end

    def _date_in_parts(self) -> list[str]:
        found = [
            next((caption for caption in self.others if names(caption, topic)), "")
            for topic in ("year", "month_number", "day")
        ]
        return [*found, *self.clocks[:1]] if all(found) else []

    def _with_duration(self, columns: dict[str, Any], end: str | None) -> dict[str, Any]:
        duration = self._duration()
        if duration is None or not columns:
            return columns
        if "start" in columns and "end" in columns:
            # A date with no time, or the day an order was closed, says less than a duration.
            is_rough = end and len(columns["end"]) == 1 and not self._has_time_of_day(end)
            if not is_rough and not (end and _role(end) == "closed" and "down" in duration.lower()):
                return columns
            del columns["end"]
        columns["duration"] = duration
        cells = [cell for cell in self.grid.sample(duration) if is_number(cell)]
        if cells and unit_in(duration) is None:
            is_whole = all(cell.isdecimal() for cell in cells)
            is_large = is_whole and statistics.median(map(float, cells)) >= 15
            columns["duration_unit"] = "minutes" if is_large else "hours"
            self.doubts.append(
                f'Is "{duration}" in {columns["duration_unit"]}? If not, set duration_unit.'
            )
        return columns

    def _duration(self) -> str | None:
        def place(caption: str) -> int | None:
            words = [w for w in caption_words(caption) if not unit_in(w) and w not in ("in", "en")]
            if not words:
                return 500 if unit_in(caption) in ("hours", "minutes") else None
            ranks = (rank(caption, "duration"), rank(" ".join(words), "duration"))
            is_named = any(word in ("duration", "downtime") for word in words)
            other = 400 if is_named and (unit_in(caption) or words[-1] == "duration") else None
            return next((found for found in ranks if found is not None), other)

        def holds_durations(caption: str) -> bool:
            cells = self.grid.sample(caption)
            is_flag = set(cells) <= {"0", "1"} and not unit_in(caption)
            return not is_flag and mostly(
                cells, lambda c: is_number(c) or read_duration(c) is not None
            )

        places = {c: place(c) for c in self.others if not mentions(c, "labour")}
        named = [caption for caption, found in places.items() if found is not None]
        return min(filter(holds_durations, named), key=lambda c: places[c] or 0, default=None)
