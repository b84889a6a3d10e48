"""Hand-made headers of two rows: "Start" above "Date" and "Time", or a unit below its caption."""

import re
from collections.abc import Sequence

from pipelines.exports.guessing.vocabulary import is_familiar, mentions
from pipelines.exports.values.numbers import unit_in

Cells = tuple[str, ...]

_FORMAT = re.compile(r"(?i)[(\[]?(?:-+|(?:[dmyhstj]{1,4}[-/.: ]){1,5}[dmyhstj]{1,4})[)\]]?")
_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|[$€£%]|EUR|USD|GBP|km")


def _is_unit(cell: str) -> bool:
    return bool(_OTHER_UNIT.fullmatch(cell) or (" " not in cell and unit_in(cell)))


def _is_dependent(cell: str) -> bool:
    """Whether it says too little without the caption above it."""
    is_about_time = any(mentions(cell, topic) for topic in ("dated", "start", "end"))
    return bool(_FORMAT.fullmatch(cell)) or _is_unit(cell) or (is_about_time and " " not in cell)


def _is_wording(cells: Cells) -> bool:
    return not any(re.search(r"\d|:$|: |^#", cell) or len(cell) > 40 for cell in cells)


def continues_header(lower: Cells, data: Sequence[Cells]) -> bool:
    """Whether the row below a header belongs to it: words such as Time, with figures below."""
    filled = [(n, cell) for n, cell in enumerate(lower) if cell.strip("-")]
    proofs = [
        cell
        for n, cell in filled
        if _is_dependent(cell) and any(row[n][:1].isdigit() for row in data)
    ]
    # One such word may be a remark in a record, as "from start" is; a record has other words too.
    is_enough = len(proofs) > 1 or all(_is_dependent(cell) for _, cell in filled)
    return bool(proofs) and is_enough and _is_wording(lower)


def groups_header(upper: Cells, header: Cells) -> bool:
    """Whether the row above a header is no title, but names its blank or repeated captions."""
    needs_name = [not cell or header.count(cell) > 1 for cell in header]
    named = [top for top, is_needed in zip(upper, needs_name, strict=True) if top and is_needed]
    is_caption = any(is_familiar(top) or mentions(top, "occurred") for top in named)
    return is_caption and sum(map(bool, upper)) > 1 and _is_wording(upper)


def join_header(upper: Cells, lower: Cells) -> Cells:
    """A merged cell holds its text in its first column only, and so reaches to the right."""
    captions, group = [], ""
    for top, bottom in zip(upper, lower, strict=True):
        is_dependent = bool(bottom) and (_is_dependent(bottom) or lower.count(bottom) > 1)
        group = top or (group if is_dependent else "")
        if not bottom or _FORMAT.fullmatch(bottom) or bottom == group:
            captions.append(group)
        elif not group or (is_familiar(bottom) and not is_dependent):
            captions.append(bottom)
        elif _is_unit(bottom):
            captions.append(f"{group} ({bottom.strip('()[]')})")
        else:
            captions.append(f"{group} {bottom}")
    return tuple(captions)
