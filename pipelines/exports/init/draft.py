"""Looks at every file of an inbox, and drafts an entry for each kind of file."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from pipelines.exports.cells import ExportError
from pipelines.exports.contents.events import STANDARD_KINDS
from pipelines.exports.conventions import Conventions, UnsettledError, settle_conventions
from pipelines.exports.guessing.kinds import MOST_CODES, read_codes
from pipelines.exports.guessing.times import is_number
from pipelines.exports.guessing.vocabulary import terms
from pipelines.exports.inbox import list_exports
from pipelines.exports.init.entries import Entry, comment, quote, write_entry
from pipelines.exports.init.patterns import choose_patterns
from pipelines.exports.planning import Plan, plan_reading
from pipelines.exports.recognition import UnrecognisedError, standard_field
from pipelines.exports.rows import Rows
from pipelines.exports.sheets import read_sheets
from pipelines.exports.values.date_order import pattern_for
from pipelines.exports.values.words import code_reader, match_keywords
from pipelines.settings.sources import Pick, Source

_PREAMBLE = """\
# Settings for downlog. All are optional; a line that starts with # has no effect.

# timezone = "Europe/Amsterdam"  # of times without an offset, and of shifts; default UTC

# [observation]  # default: each fleet from its first record to the latest in the log
# start = 2020-01-01T00:00:00
# new_at_start = false  # true if the systems were new then

# [calendars.default]  # default: round the clock
# shifts = ["Mon-Fri 08:00-17:00"]
"""
_SUGGESTED_WORDS = 12


@dataclass(frozen=True)
class Draft:
    toml: str
    notes: list[str]
    questions: list[str]
    """What only the user can settle."""


@dataclass
class _Family:
    """Files with the same captions. The largest lends its plan to all."""

    plan: Plan
    names: list[str] = field(default_factory=list)
    rows: int = 0
    conventions: Conventions = field(default_factory=Conventions)
    tallies: dict[str, Counter[str]] = field(default_factory=dict)
    encodings: set[str] = field(default_factory=set)


def draft_settings(inbox: Path) -> Draft:
    names = list_exports(inbox)
    families: dict[tuple[str, ...], _Family] = {}
    blocks, notes, questions = [], [], []
    for name in names:
        try:
            plan = plan_reading(read_sheets(inbox / name), name, None)
            key = (plan.content, *sorted(caption.lower() for caption in plan.grid.captions))
            _add(families.setdefault(key, _Family(plan)), plan, name)
        except ExportError as error:
            questions.append(f"{name} cannot be read yet. {error}")
            if isinstance(error, UnrecognisedError):
                blocks.append(_unrecognised(name, error))
    for family in families.values():
        entry, asked = _draft_entry(family, [n for n in names if n not in family.names])
        label = family.names[0] + (f" and {len(family.names) - 1} more" if family.names[1:] else "")
        notes.append(f"{label}: {_summary(family)}")
        questions += [f"{label}: {question}" for question in asked]
        if entry:
            blocks.append(write_entry(entry))
    if not names:
        notes.append(f"Put your exports in {inbox}, and run init again to have them recognised.")
    return Draft("\n".join([_PREAMBLE, *blocks]), notes, questions)


def _unrecognised(name: str, error: UnrecognisedError) -> str:
    lines = [str(error), "[[sources]]", f"files = {quote(choose_patterns([name], [])[0])}"]
    lines += ["[sources.columns]", *(f'{field} = "..."' for field in error.fields)]
    return "\n".join(map(comment, lines)) + "\n"


def _add(family: _Family, plan: Plan, name: str) -> None:
    if plan.grid.body.height > family.plan.grid.body.height:
        family.plan = plan
    family.names.append(name)
    family.rows += plan.grid.body.height
    family.encodings |= {plan.grid.sheets[0].guessed_encoding or ""} - {""}
    source = plan.source
    coded = [source.columns[f].captions[0] for f in ("kind", *source.yes) if f in source.columns]
    for caption in {*coded, *source.only, *source.ignore}:
        family.tallies.setdefault(caption.lower(), Counter()).update(plan.grid.tally(caption))
    rows = Rows(plan.grid, source, name, datetime.now(UTC), "UTC")
    try:
        settle_conventions(rows, family.conventions, can_wait=True)
    except UnsettledError:
        return


def _summary(family: _Family) -> str:
    recognised = family.plan.recognised
    how = {"layout": recognised.name, "guess": "columns guessed"}.get(recognised.basis)
    return f"{family.rows:,} rows of {recognised.content} ({how or 'standard headers'})"


def _draft_entry(family: _Family, others: list[str]) -> tuple[Entry | None, list[str]]:
    """None for files with standard headers that leave nothing to settle."""
    plan = family.plan
    is_standard = plan.recognised.basis == "standard"
    entry = Entry(plan.source, f"{_summary(family)}, as in {family.names[0]}")
    questions = list(plan.recognised.questions)
    pinned = _pin_conventions(family, entry, questions)
    _list_kinds(family, entry, questions)
    if len(family.encodings) == 1:
        [pinned["encoding"]] = family.encodings
    if is_standard and not (pinned or entry.open_lines or entry.codes):
        return None, questions
    columns = dict(plan.source.columns)
    used = {caption for pick in columns.values() for caption in pick.captions}
    used |= {*plan.source.only, *plan.source.ignore}
    entry.unused = [caption for caption in plan.grid.captions if caption not in used]
    # A standard header would be read although the entry does not name it.
    columns |= {f: Pick() for c in entry.unused if (f := standard_field(c)) in _passed_over(plan)}
    entry.tallies = {caption: family.tallies.get(caption.lower(), Counter()) for caption in used}
    if plan.content == "events" and not is_standard:
        _suggest_keywords(plan, entry)
        questions += _ask_about_gaps(plan)
    if plan.unread_sheets:
        questions.append(f"Should the sheets {', '.join(plan.unread_sheets)} be read? Set sheet.")
    stated = plan.source.model_dump(exclude={"columns", "kinds"}) | pinned
    stated |= {"files": choose_patterns(family.names, others), "columns": columns}
    entry.source = Source.model_validate(stated | {"confirmed": is_standard and not entry.codes})
    return entry, questions


def _passed_over(plan: Plan) -> set[str]:
    fields = ("id", "system", "start", "end", "duration", "kind", "fleet", "meter", "cost", "text")
    return set(fields) - plan.source.columns.keys() if plan.content == "events" else set()


def _pin_conventions(family: _Family, entry: Entry, questions: list[str]) -> dict[str, str]:
    known, pinned = family.conventions, {}
    date, number = known.doubtful_date, known.doubtful_number
    if len(known.orders) == 1:
        [(order, example)] = known.orders.items()
        pinned["date_format"] = pattern_for(example, order)
    elif date and not known.orders and "." in date and date[-4:].isdigit():
        pinned["date_format"] = pattern_for(date, "dmy")
        questions.append(f"Is {date} day first, as is usual with dots? It was taken to be.")
    elif date:
        entry.open_lines += [
            f'date_format = "{pattern_for(date, "dmy")}"  # choose this if {date} is day first',
            f'date_format = "{pattern_for(date, "mdy")}"  # or this if it is month first',
        ]
        questions.append(f"Is {date} day first or month first? Choose a date_format line.")
    if len(known.marks) == 1 and (number or "," in known.marks):
        [pinned["decimal"]] = known.marks
    elif number:
        entry.open_lines.append(f'decimal = "."  # or ",": the decimal mark in {number}')
        questions.append(f"What is the decimal mark in numbers such as {number}? Set decimal.")
    pick = family.plan.source.columns.get("duration")
    is_unitless = pick and pick.captions[0].lower() == "duration" and not entry.source.duration_unit
    if pick and is_unitless and any(map(is_number, family.plan.grid.sample(pick.captions[0]))):
        entry.open_lines.append('duration_unit = "hours"  # or "minutes", "seconds", "days"')
        questions.append("Are the durations in hours? If not, set duration_unit.")
    return pinned


def _list_kinds(family: _Family, entry: Entry, questions: list[str]) -> None:
    plan = family.plan
    if "kind" not in plan.source.columns:
        return
    caption = plan.source.columns["kind"].captions[0]
    counts = family.tallies[caption.lower()]
    is_standard = code_reader(STANDARD_KINDS)
    if len(counts) > MOST_CODES or all(is_standard(value) for value in counts if value):
        return
    known = Source(files=("*",), kinds=plan.recognised.settings.get("kinds", {})).kinds
    # The layout's own codes are listed too, for the day on which they first occur.
    unseen = {value: 0 for values in known.values() for value in values}
    entry.codes = read_codes(unseen | counts, caption, known)
    if unknown := [code.value for code in entry.codes if not code.is_known]:
        listed = ", ".join(unknown[:8]) + (", ..." if unknown[8:] else "")
        questions.append(
            f'Are these values of "{caption}" failures: {listed}? They were taken to be; '
            "see [sources.kinds]."
        )


def _suggest_keywords(plan: Plan, entry: Entry) -> None:
    columns = plan.source.columns
    if "text" not in columns:
        return
    text = plan.grid.column(columns["text"].captions[0]).head(50_000)
    for name, topic in (("kind", "surely_event"), ("level_1", "parts")):
        if name not in columns:
            counts = Counter({w: match_keywords(text, {w: [w]}).count() for w in terms(topic)})
            if seen := dict((+counts).most_common(_SUGGESTED_WORDS)):
                entry.keywords[name] = seen


def _ask_about_gaps(plan: Plan) -> list[str]:
    given = plan.source.columns.keys() | plan.source.constants.keys()
    gaps = {
        "system": "Is this the log of a single system? If not, set system under [sources.columns].",
        "kind": "Is every record a failure? If some are planned work, set kind or keywords.",
    }
    return [question for name, question in gaps.items() if name not in given]
