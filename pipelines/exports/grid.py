"""The table within a sheet: its captions, the title above them and the rows below."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import polars as pl

from pipelines.exports.captions import caption_key
from pipelines.exports.cells import Sheet
from pipelines.exports.two_row_headers import Cells, continues_header, groups_header, join_header
from pipelines.exports.values.words import fold, tidy

HEADER_SEARCH_ROWS = 100
_PROBED_ROWS = 10
_SAMPLE_ROWS = 2_000
_NOTHING = frozenset(("-", "--", "NULL", "null", "NA", "N/A", "n/a", "#N/A", "nan", "NaN", "None"))
_DITTO = (
    '"',
    "\u201d",
    "〃",
    "同上",
    "ditto",
    "Ditto",
    "-do-",
    "-Do-",
    "-DO-",
    '-"-',
    "dito",
)
_TOTAL = (
    r"(?i)^(?:\*+|(?:grand |sub-?)?(?:totals?|totaal|totale|sum|summe|gesamt\w*|ergebnis|suma)"
    r"(?:[ :].*)?|(?:page|seite|pagina) \d.*|\d+ (?:records?|rows?)\b.*|end of report.*"
    r"|(?:number of records|record count|count|printed|generated|exported)[ :].*"
    r"|.* (?:sub-?)?total:?|(?:prepared|checked|approved) by\b.*)$"
)


@dataclass(frozen=True)
class Grid:
    sheets: tuple[Sheet, ...]
    header_row: int
    captions: dict[str, str]
    """The body's column for each caption. A repeat is numbered, as in "Description (2)"."""
    header: tuple[str, ...]
    title: tuple[str, ...]
    body: pl.DataFrame
    heights: tuple[int, ...]
    """How many of the body's rows came from each sheet."""
    short_captions: dict[str, str] = field(default_factory=dict)
    """In a header of two rows, the whole caption by the part of it that the main row holds."""

    def find(self, caption: str) -> str | None:
        """The caption as this file spells it."""
        if caption in self.captions:
            return caption
        for simplify in (fold, caption_key):
            wanted = simplify(caption)
            if found := next((own for own in self.captions if simplify(own) == wanted), None):
                return found
        return self.short_captions.get(caption_key(caption))

    def column(self, caption: str) -> pl.Series:
        """Tidied, with each ditto mark replaced by the value above it."""
        cells = tidy(self.body[self.captions[self.find(caption) or caption]])
        is_ditto = cells.is_in(_DITTO).fill_null(False)
        if not is_ditto.any():
            return cells
        places = pl.int_range(cells.len(), eager=True).set(is_ditto, None)
        return cells.gather(places.forward_fill())

    def filled_down(self, captions: Sequence[str]) -> "Grid":
        """With the blanks of merged cells filled. Totals and lone notes do not become records."""
        if not captions:
            return self
        filled = pl.sum_horizontal(pl.exclude("source_row").str.strip_chars() != "")
        is_data = ~self.is_furniture(self.body)
        is_record = is_data & self.body.select(filled > 1).to_series()
        body = self.body
        for caption in captions:
            cells = self.column(caption)
            above = cells.set(~is_data, None).forward_fill().zip_with(is_record, cells)
            body = body.with_columns(above.alias(self.captions[self.find(caption) or caption]))
        return replace(self, body=body)

    def with_keys(self, keys: Iterable[str]) -> list[str]:
        """The captions that have these keys, repeats too, in the order of the keys."""
        return [caption for key in keys for caption in self._by_key.get(key, ())]

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        captions: dict[str, list[str]] = {}
        for caption in self.captions:
            captions.setdefault(caption_key(re.sub(r" \(\d+\)$", "", caption)), []).append(caption)
        return captions

    def tally(self, caption: str) -> dict[str, int]:
        """How often each value occurs, the most frequent first, with "" for a blank."""
        counts = self.column(caption).fill_null("").alias("value").value_counts().rows()
        ranked = sorted(counts, key=lambda entry: (-entry[1], entry[0]))
        return {value: count for value, count in ranked if value != self.find(caption)}

    def sample(self, caption: str) -> list[str]:
        """The filled cells of rows from all over the table."""
        return [cell for cell in self._samples[caption] if cell]

    def sample_rows(self, *captions: str) -> list[tuple[str, ...]]:
        return list(zip(*(self._samples[caption] for caption in captions), strict=True))

    @property
    def sample_size(self) -> int:
        return len(next(iter(self._samples.values()), ()))

    @cached_property
    def _samples(self) -> dict[str, list[str]]:
        body = self.body
        if body.height > _SAMPLE_ROWS:
            body = body.gather_every(body.height // _SAMPLE_ROWS + 1)
        columns = (body[name].to_list() for name in self.captions.values())
        cells = ([" ".join((cell or "").split()) for cell in column] for column in columns)
        header = [caption for caption in self.header if caption]
        rows = [
            row
            for row in zip(*cells, strict=True)
            if len(filled := [cell for cell in row if cell]) > (len(header) > 2)
            and filled != header
        ]
        return {
            caption: ["" if row[n] in _NOTHING or row[n] in _DITTO else row[n] for row in rows]
            for n, caption in enumerate(self.captions)
        }

    def title_value(self, label: str) -> str | None:
        """What follows "label:" in a line above the header."""
        for line in self.title:
            name, _, value = line.lstrip("# ").partition(":")
            if value.strip() and caption_key(name) == caption_key(label):
                return value.strip()
        return None

    def is_furniture(self, rows: pl.DataFrame) -> pl.Series:
        """Which rows are blank, a rule, a comment, a total, or the header or title once more."""
        cells = rows.drop("source_row").select(pl.all().str.strip_chars().replace("", None))
        words = pl.concat_str(pl.all(), separator=" ", ignore_nulls=True)
        repeated = [" ".join(self.header), *self.title]
        shapes = [re.sub(r"[\d\s]", "", line.lower()) for line in repeated]
        return cells.select(
            words.str.contains(r"^[-=_+|*`:\s]*$|^(?:#|//)(?:\D|$)")
            | words.str.to_lowercase()
            .str.replace_all(r"[\d\s]", "")
            .is_in([s for s in shapes if s])
            | pl.coalesce(pl.all()).str.contains(_TOTAL).fill_null(False)
        ).to_series()

    def extended(self, other: "Grid") -> "Grid":
        """With the rows of another sheet that has the same captions."""
        shared = {name: other.find(caption) for caption, name in self.captions.items()}
        columns = (pl.col(other.captions[own]).alias(name) for name, own in shared.items() if own)
        renamed = other.body.select("source_row", *columns)
        return replace(
            self,
            sheets=self.sheets + other.sheets,
            body=pl.concat([self.body, renamed], how="diagonal"),
            heights=self.heights + other.heights,
        )


def find_grid(
    sheet: Sheet, count_known: Callable[[Sequence[str]], int], header_row: int | None
) -> Grid:
    """The header is `header_row`, or else the early row with the most known captions."""
    opening = sheet.cells.head(max(HEADER_SEARCH_ROWS, header_row or 0)).rows()
    is_stated = header_row is not None
    if header_row is None:
        header_row = _find_header(opening, count_known)
    rows = {row[0]: _spaced(row[1:]) for row in opening if row[0] <= header_row + _PROBED_ROWS}
    header = main = rows.get(header_row, ("",) * (sheet.cells.width - 1))
    above = [cells for number, cells in rows.items() if number < header_row]
    if header_row and not is_stated and (first := _first_of_two_rows(rows, header_row)):
        header_row = first + 1
        header = join_header(rows[first], rows[header_row])
        # Both rows count as title, to be passed over where they are repeated.
        above = [cells for number, cells in rows.items() if number <= header_row]
    body = sheet.cells.slice(sum(number <= header_row for number in rows))
    captions = _name_columns(header, body, keeps_empty=not header_row)
    whole = {column: caption for caption, column in captions.items()}
    parts = _name_columns(main, body, keeps_empty=False) if main != header else {}
    short = {caption_key(part): whole[column] for part, column in parts.items() if column in whole}
    title = tuple(" ".join(filter(None, cells)) for cells in above if any(cells))
    return Grid((sheet,), header_row, captions, header, title, body, (body.height,), short)


def _first_of_two_rows(rows: dict[int, Cells], header_row: int) -> int | None:
    data = [cells for number, cells in rows.items() if number > header_row + 1]
    if header_row + 1 in rows and continues_header(rows[header_row + 1], data):
        return header_row
    if header_row - 1 in rows and groups_header(rows[header_row - 1], rows[header_row]):
        return header_row - 1
    return None


def _name_columns(header: Cells, body: pl.DataFrame, keeps_empty: bool) -> dict[str, str]:
    seen: Counter[str] = Counter()
    captions = {}
    for n, cell in enumerate(header):
        caption = re.sub(r'^# (?=\w+)(?!of\b)|^="|"$' if n == 0 else r'^="|(?<=\w)"$', "", cell)
        if caption or keeps_empty or body[f"c{n}"].null_count() < body.height:
            caption = caption or f"column {n + 1}"
            seen[fold(caption)] += 1
            repeat = seen[fold(caption)]
            captions[caption if repeat == 1 else f"{caption} ({repeat})"] = f"c{n}"
    return captions


def _spaced(cells: Sequence[str | None]) -> tuple[str, ...]:
    return tuple(" ".join((cell or "").split()) for cell in cells)


def _find_header(rows: list[tuple[Any, ...]], count_known: Callable[[Sequence[str]], int]) -> int:
    """Its row number, or 0 if the rows start at once."""
    widest = max(len(row) - 1 - row.count(None) - row.count("") for row in rows)
    best, best_score = 0, 0.0
    data_rows = 0
    for number, *row in rows:
        cells = [cell for cell in _spaced(row) if cell]
        if not cells or (cells[0].startswith("#") and len(cells) < widest):
            continue
        values = sum(bool(re.match(r"[-+]?\d[\d.,:/ T+-]*(?:[AP]M|Z)?$", cell)) for cell in cells)
        has_date = any(re.search(r"\d[-./]\w+[-./]\d", cell) for cell in cells)
        if values * 2 > len(cells) or (has_date and len(cells) * 2 > widest):
            # Below some rows of data, a row of known words is data too.
            data_rows += len(cells) * 2 > widest
            if data_rows >= 3 and best_score >= 2:
                break
            continue
        known = count_known(cells)
        score = known + len(cells) / widest if known > 1 or not data_rows else 0
        if score > best_score and (known or len(cells) * 2 > widest):
            best, best_score, data_rows = number, score, 0
    return best
