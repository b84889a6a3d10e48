"""The worked example as each maintenance system and each format would save it."""

import csv
import io
import zipfile
from datetime import datetime, time
from html import escape
from pathlib import Path

import polars as pl
import xlsxwriter

LOG = Path(__file__).parents[2] / "cases" / "worked-example" / "inbox" / "log.csv"
HEADER = ["id", "system", "start", "end", "level_1"]
ROWS = [
    [row[0], row[1], datetime.fromisoformat(row[2]), datetime.fromisoformat(row[3]), row[4]]
    for row in list(csv.reader(LOG.read_text().splitlines()))[1:]
]


def laid_out(header, row, *extra):
    return [header.split(","), *(row(*record) for record in ROWS), *extra]


def spelled(rows, pattern="%Y-%m-%d %H:%M"):
    return [[c.strftime(pattern) if isinstance(c, datetime) else str(c) for c in r] for r in rows]


def delimited(rows, separator=",", encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, **dialect).writerows(spelled(rows))
    return text.getvalue().encode(encoding)


def xlsx(**sheets):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True}) as book:
        formats = {datetime: "yyyy-mm-dd hh:mm", time: "hh:mm:ss"}
        styles = {kind: book.add_format({"num_format": code}) for kind, code in formats.items()}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    sheet.write(r, c, cell, styles.get(type(cell)))
    return saved.getvalue()


def ods(rows):
    def cell(value):
        if isinstance(value, datetime):
            typed = f'office:value-type="date" office:date-value="{value.isoformat()}"'
            return f"<table:table-cell {typed}/>"
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'

    table = "".join(f"<table:table-row>{''.join(map(cell, r))}</table:table-row>" for r in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Log">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return saved.getvalue()


def parquet(rows):
    saved = io.BytesIO()
    pl.DataFrame(rows[1:], schema=rows[0], orient="row").write_parquet(saved)
    return saved.getvalue()


def html(rows):
    cells = ("".join(f"<td>{escape(c) or '&nbsp;'}" for c in row) for row in spelled(rows))
    return f"<html><style>td {{}}</style><table><tr>{'<tr>'.join(cells)}</table></html>".encode()


def excel_xml(rows):
    cells = ("".join(f"<Cell><Data>{c}</Data></Cell>" for c in row) for row in spelled(rows))
    table = "".join(f"<Row>{row}</Row>" for row in cells)
    sheet = f'<Worksheet ss:Name="Log"><Table>{table}</Table></Worksheet>'
    return f'<?xml version="1.0"?><Workbook>{sheet}</Workbook>'.encode()


def sap_list(rows):
    header, *lines = ("|" + "|".join(f"{cell:<16}" for cell in row) + "|" for row in rows)
    rule, text = "-" * len(header), []
    for page, first in enumerate(range(0, len(lines), 8), start=1):
        text += [f"20.03.1997     Meldungsliste, Übersicht     {page}", rule, header, rule]
        text += [*lines[first : first + 8], rule]
    return "\r\n".join([*text, "|*" + " |" * len(rows[0]), rule]).encode("cp1252")


def sap_tabs(rows):
    lines = ["20.03.1997\tList of notifications\t\t1", "", *("\t" + "\t".join(r) for r in rows)]
    return "\r\n".join([*lines[:3], "", *lines[3:]]).encode("utf-16")


def _notifications(header, day="%d.%m.%Y", clock="%H:%M:%S"):
    def row(number, system, start, end, item, status="NOCO"):
        times = [moment.strftime(part) for moment in (start, end) for part in (day, clock)]
        return [number, "M2", 'Leak at 2" valve', system, *times, "X", item, status]

    return laid_out(header, row, row("99", *ROWS[3][1:], status="DLFL NOCO"))


def _typed_notification(number, system, start, end, item):
    times = [part for t in (start, end) for part in (datetime(*t.timetuple()[:3]), t.time())]
    return [number, "M2", "Leak", system, *times, "X", item, "NOCO"]


def _order(number, system, start, end, item):
    times = [moment.strftime(part) for moment in (start, end) for part in ("%m/%d/%Y", "%H:%M:%S")]
    return [number, "PM01", system, "01/01/1997", "12/31/2030", *times, item]


def _maximo(header):
    def row(number, system, start, end, item, status="CLOSE"):
        times = [f"{t.month}-{t.day}-{t:%y} {t.hour % 12 or 12}:{t:%M %p}" for t in (start, end)]
        return [number, "Leak", system, "CM", status, "1-1-97 1:53 AM", *times, item, "Y"]

    return laid_out(header, row, row("99", *ROWS[3][1:], status="CAN"))


def _greenbyte():
    rows = laid_out(
        "Timestamp start,Timestamp end,Duration,Status,Code,Message,Comment,IEC category",
        lambda _, system, start, end, item: [start, end, "", "Stop", 7, item, "", "Forced outage"],
        [ROWS[0][3], "-", "-", "Informational", 0, "System OK", "", "Full Performance"],
    )
    title = "# Exported by Greenbyte, today\n#\n# Turbine: line\n# Time zone: UTC\n#\n"
    return title.encode() + delimited(rows)


_STANDARD = [HEADER, *ROWS]
_ENGLISH = (
    "Notification,Notifictn type,Description,Equipment,Malfunct. start,Start Malfn (T),"
    "Malfunct.end,Malfunction end,Breakdown,ObjPartCodeText,System status"
)
_GERMAN = (
    "Meldungsnummer,Meldungsart,Beschreibung,Technischer Platz,Störungsbeginn,"
    "Störungsbeginn(Zeit),Störungsende,Störungsende(Zeit),Ausfall,Objektteil,Systemstatus"
)
_TECHNICAL = "QMNUM,QMART,QMTXT,EQUNR,AUSVN,AUZTV,AUSBS,AUZTB,MSAUS,OTEIL,STTXT"

SAVED = {
    "semicolons": lambda: delimited(spelled(_STANDARD, "%d.%m.%Y %H:%M"), ";", "utf-8-sig"),
    "tabs in UTF-16": lambda: delimited(
        spelled(_STANDARD, "%b %d, %Y %I:%M %p"), "\t", "utf-16-be"
    ),
    "all quoted": lambda: delimited([["Log, 1997"], [], *_STANDARD], quoting=csv.QUOTE_ALL),
    "xlsx": lambda: xlsx(Notes=[["Read me"]], Log=[["Downtime"], [], *_STANDARD, ["Total", 20]]),
    "xlsx in two sheets": lambda: xlsx(Jan=_STANDARD[:10], Rest=[[], HEADER, *ROWS[9:]]),
    "xls": (Path(__file__).parents[2] / "fixtures" / "worked-example.xls").read_bytes,
    "ods": lambda: ods(_STANDARD),
    "Excel XML": lambda: excel_xml(_STANDARD),
    "Parquet": lambda: parquet(_STANDARD),
    "SAP workbook": lambda: xlsx(Sheet1=laid_out(_ENGLISH, _typed_notification)),
    "SAP bordered list": lambda: sap_list(_notifications(_GERMAN)),
    "SAP tab list": lambda: sap_tabs(_notifications(_ENGLISH)),
    "SAP technical names": lambda: delimited(_notifications(_TECHNICAL, "%Y%m%d", "%H%M%S")),
    "SAP orders": lambda: delimited(
        laid_out(
            "Order,Order Type,Equipment,Basic start date,Basic finish date,Actual start,"
            "Actual start time,Actual Finish,Actual finish time,Assembly",
            _order,
        )
    ),
    "Maximo HTML": lambda: html(
        _maximo(
            "Work Order,Description,Asset,Work Type,Status,Reported Date,Actual Start,"
            "Actual Finish,Failure Class,Downtime"
        )
    ),
    "Maximo fields": lambda: delimited(
        _maximo(
            "WONUM,DESCRIPTION,ASSETNUM,WORKTYPE,STATUS,REPORTDATE,ACTSTART,ACTFINISH,"
            "FAILURECODE,DOWNTIME"
        )
    ),
    "Greenbyte": _greenbyte,
    "ERPNext": lambda: delimited(
        laid_out(
            "ID,Workstation / Machine,From Time,Stop Reason,Downtime",
            lambda n, system, start, end, item: [
                n,
                system,
                start,
                item,
                (end - start).seconds / 60 + (end - start).days * 1440,
            ],
        )
    ),
    "finish and duration": lambda: delimited(
        laid_out(
            "Machine,Finished,Downtime (min),Component",
            lambda _, system, start, end, item: [
                system,
                end,
                (end - start).total_seconds() / 60,
                item,
            ],
        )
    ),
    "Odoo": lambda: delimited(
        laid_out(
            "Subjects,Equipment,Request Date,Close Date,Maintenance Type,Stage",
            lambda _, system, start, end, item: [
                item,
                system,
                start,
                end,
                "Corrective",
                "Repaired",
            ],
        )
    ),
}
