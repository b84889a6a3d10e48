"""The spellings of one date and of one time of day, as microseconds."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import Literal

Order = Literal["dmy", "mdy", "ymd"]

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
EXCEL_EPOCH_DAYS = 25_569
"""1970-01-01 as a spreadsheet's serial number."""

_MONTH_NAMES = (
    "january januar janner januari janvier enero gennaio janeiro styczen stycznia январь января",
    "february februar februari fevrier febrero febbraio fevereiro luty lutego февраль февраля",
    "march marz maerz mrz maart mrt mars marzo marco marts marzec marca март марта",
    "april avril abril aprile kwiecien kwietnia апрель апреля",
    "may mai mei mayo maggio maio maj maja маи мая",
    "june juni juin junio giugno junho czerwiec czerwca июнь июня",
    "july juli juillet julio luglio julho lipiec lipca июль июля",
    "august augustus augusti aout agosto sierpien sierpnia август августа",
    "september septembre septiembre settembre setembro wrzesien wrzesnia сентябрь сентября",
    "october oktober octobre octubre ottobre outubro pazdziernik pazdziernika октябрь октября",
    "november novembre noviembre novembro listopad listopada ноябрь ноября",
    "december dezember decembre diciembre dicembre dezembro desember grudzien grudnia декабрь "
    "декабря",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAY = re.compile(
    r"^(?:mo|tu|we|th|fr|sa|su|di|mi|do|so|ma|wo|vr|za|zo|lu|me|je|ve|ju|vi|gi|se|te|qu)"
    r"[a-z-]*\.?,? (?=.*\d\D+\d)"
)
_ZONES_BY_HOURS = {
    -8: "pst",
    -7: "pdt mst",
    -6: "mdt cst",
    -5: "cdt est",
    -4: "edt",
    0: "z utc gmt wet",
    1: "cet mez west bst",
    2: "cest mesz eet",
    3: "eest msk",
    9: "jst kst",
    10: "aest",
    11: "aedt",
}
_ZONE_HOURS = {name: hours for hours, names in _ZONES_BY_HOURS.items() for name in names.split()}
_NEVER = date(9999, 1, 1)
_PADDING = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b| (?:of|de|del)\b| [r\u0433]\.?$| at$")
_CLOCK = re.compile(
    r"(?P<before>上午|下午|午前|午後|오전|오후)? ?"
    r"(?P<h>\d\d?)(?:[:.h时時] ?(?P<m>\d\d?)(?:[:.m分](?P<s>\d\d?)(?:[.,:](?P<part>\d+))?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?(?:m\.?)?|uhr|hrs?|h|分|秒)?"
    r" ?(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[-+])(?P<oh>\d\d?)(?::?(?P<om>\d\d))?)?"
    r"(?: utc| ?[(\[].*[)\]])?"
)


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.lower().replace("\u2212", "-"))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", bare).strip(" ,'")


def _midnight(year: str, month: str | int, day: str | int) -> int | None:
    if len(year) not in (2, 4):
        return None
    number = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
    try:
        days = (date(number, int(month), int(day)) - date(1970, 1, 1)).days
    except ValueError:
        return None
    # Spreadsheets show zero as the last days of 1899, and databases use 9999 for "never".
    return days * DAY if date(1900, 1, 1) < date(number, int(month), int(day)) < _NEVER else None


@lru_cache(maxsize=2**14)
def read_date(text: str, order: Order | None) -> int | None:
    """Midnight of that date, from 1970. Without `order`, only a date that needs none is read."""
    text = _PADDING.sub("", _plain(text))
    text = re.sub("[年月日년월일]", " ", text)
    if (weekday := _WEEKDAY.match(text)) and weekday[0].strip("., ") not in _MONTHS:
        text = text[weekday.end() :]
    if not re.fullmatch(r"[^\W_][\w./, '-]*", text):
        return None
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d]+", text)
    if any(len(number) > 8 for number in numbers):
        return None
    if words:
        if len(words) > 1 or len(numbers) != 2 or words[0] not in _MONTHS:
            return None
        is_year_first = len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) < 4)
        year, day = numbers if is_year_first else reversed(numbers)
        return _midnight(year, _MONTHS[words[0]], day)
    if len(numbers) == 1 and len(text) == 8:
        return _midnight(text[:4], text[4:6], text[6:]) if text[:2] in ("19", "20") else None
    if len(numbers) != 3 or len(numbers[1]) > 2:
        return None
    first, second, third = numbers
    if len(first) == 4 or order == "ymd":
        return _midnight(first, second, third)
    if order == "mdy":
        return _midnight(third, first, second)
    return _midnight(third, second, first) if order or int(first) == int(second) else None


def read_month(text: str) -> int | None:
    """The 15th of a month that is written without a day."""
    text = re.sub("[年月]", " ", _plain(text)).strip()
    if found := re.fullmatch(r"((?:19|20)\d\d)(?:[-/. m]+(\d\d?)|(\d\d))", text):
        return _midnight(found[1], found[2] or found[3], 15)
    if found := re.fullmatch(r"(\d\d?)(?:[-/., ]+(\d{4})|[-/](\d\d))", text):
        return _midnight(found[2] or found[3], found[1], 15)
    # A spreadsheet takes 3.2020 for a number and drops its last zero.
    if found := re.fullmatch(r"(\d\d?)[.,](199|20\d)", text):
        return _midnight(found[2] + "0", found[1], 15)
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d]+", text)
    if len(numbers) == len(words) == 1 and words[0] in _MONTHS:
        return _midnight(numbers[0], _MONTHS[words[0]], 15)
    return None


@lru_cache(maxsize=2**14)
def read_clock(text: str) -> tuple[int, bool] | None:
    """Time since midnight, and whether it has an offset, in which case it is already UTC."""
    text = _plain(text)
    if re.fullmatch(r"0[.,]\d{3,}(?:e-\d+)?|0[.,]\d", text):
        return round(float(text.replace(",", ".")) * 86_400) * SECOND, False
    if typed := re.fullmatch(r"pt(\d+)h(\d+)m([\d.]+)s", text):
        text = ":".join(typed.groups())
    if compact := re.fullmatch(r"(\d\d?)(\d\d)(\d\d)?(z|[-+]\d{4})?", text):
        text = f"{compact[1]}:{compact[2]}:{compact[3] or '00'}{compact[4] or ''}"
    if not (found := _CLOCK.fullmatch(text)):
        return None
    if text.isdecimal() and int(text):
        return None  # More likely a time that was cut off than a full hour.
    hour, minute, second = (int(found[name] or 0) for name in "hms")
    if found["half"] or found["before"]:
        is_late = found["half"] == "p" or found["before"] in ("下午", "午後", "오후")
        if hour > 12 and not is_late:
            return None
        hour = hour if hour > 12 else hour % 12 + 12 * is_late
    clock = hour * HOUR + (minute * 60 + second) * SECOND
    clock += int((found["part"] or "").ljust(6, "0")[:6])
    if minute > 59 or second > 60 or clock > DAY:
        return None
    if found["zone"] and found["zone"] not in _ZONE_HOURS:
        return None
    offset = _ZONE_HOURS.get(found["zone"], 0) * HOUR
    if found["sign"]:
        offset = (int(found["oh"]) * 60 + int(found["om"] or 0)) * 60 * SECOND
        offset *= -1 if found["sign"] == "-" else 1
    return (
        (clock - offset, bool(found["zone"] or found["sign"])) if abs(offset) <= 14 * HOUR else None
    )


def read_moment(text: str, order: Order | None) -> tuple[int, bool] | None:
    """A date with or without a time, in any arrangement, and whether it has an offset."""
    if len(text) > 80:
        return None
    if (midnight := read_date(text, order)) is not None:
        return midnight, False
    if re.fullmatch(r"(?:19|20)\d{10}(?:\d\d)?", text):
        text = f"{text[:8]} {text[8:]}"
    elif year_last := re.fullmatch(r"(\D+ \d\d?) (\d\d?:\d\d.*) (\d{4})", text):
        text = f"{year_last[1]} {year_last[3]} {year_last[2]}"
    for gap in re.finditer(r"[ T_-]|(?<=日)", text):
        head, tail = text[: gap.start()], text[gap.end() :]
        for day, time in ((head, tail), (tail, head))[: 1 + (":" in head)]:
            if re.fullmatch(r"[2-7]\d{4}", day):
                midnight = (int(day) - EXCEL_EPOCH_DAYS) * DAY
            else:
                midnight = read_date(day, order)
            if midnight is not None and (clock := read_clock(time)):
                return midnight + clock[0], clock[1]
    return None
