import csv
import time
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparge.formats.limits import MAX_TABLE_BYTES, MAX_TABLE_ROWS
from sparge.formats.tables import read_table, write_csv
from sparge.model.errors import InputError
from sparge.model.text import decode
from tests.formats.builders import zipped

COLUMNS = {
    "name": ["Sample ID", "Sample"],
    "weight_g": ["weight"],
    "moisture_pct": [],
    "dilution": ["Dilution Factor"],
    "rt_min": [],
    "collected": ["Date Collected"],
    "field_qc": [],
}
CLEAN = "name,weight_g,collected,Client\n007,5.25,2026-03-14 09:30,Müller\nMW 2,1250.5,2026-03-02,\n"
EXPECTED = [
    ("007", 5.25, "2026-03-14T09:30:00+00:00", {"Client": "Müller"}),
    ("MW 2", 1250.5, "2026-03-02T00:00:00+00:00", {"Client": ""}),
]


def read(path, timezone="UTC", **options):
    return read_table(path, COLUMNS, ["name"], timezone=timezone, **options)


def contents(path):
    table = read(path)
    rows = [
        (r.text("name"), r.number("weight_g"), r.time("collected").isoformat(), r.extra) for r in table.rows
    ]
    table.raise_problems()
    return rows


def column(path, getter, name, **options):
    table = read(path, **options)
    values = [getattr(row, getter)(name) for row in table.rows]
    table.raise_problems()
    return values


@pytest.fixture
def cells(saved):
    """A file with one column of these cells."""

    def save(header, *texts, delimiter="\t"):
        lines = [f"name{delimiter}{header}", *(f'S{n}{delimiter}"{text}"' for n, text in enumerate(texts))]
        return saved("\n".join(lines))

    return save


@pytest.fixture
def workbook(tmp_path):
    def save(rows, formats=None, change=lambda book: None):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for place, number_format in (formats or {}).items():
            book.active[place].number_format = number_format
        change(book)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(saved, encoding):
    assert contents(saved(CLEAN, encoding=encoding)) == EXPECTED


def test_one_stray_byte_does_not_garble_utf8():
    assert decode("Müller µg ".encode() + b"\xb0C") == "Müller µg °C"


@pytest.mark.parametrize(("name", "encoding"), [("Скважина", "cp1251"), ("サンプル", "cp932")])
def test_another_code_page_is_refused_not_garbled(saved, name, encoding):
    with pytest.raises(InputError, match=r"row 2: .*save it as CSV UTF-8"):
        read(saved(f"name\n{name}\n", encoding=encoding))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace("5.25", "5,25").replace("1250.5", "1.250,5"),
        CLEAN.replace("1250.5", '"1,250.5"'),
        "sep=|\n" + CLEAN.replace(",", "|"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\r\n,,,\r\n\r\n"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",\n", "\n"),
        CLEAN.replace("collected", "Date/Time Collected"),
        CLEAN.replace("collected", "collected,Time")
        .replace(" 09:30", " 00:00:00,9:30 AM")
        .replace("02,", "02,,"),
        "".join(f",{line}\n" for line in CLEAN.splitlines()),
        '"Tray 5; site A\nSample,list,,\n\n' + CLEAN,
        CLEAN.replace("name,weight_g,collected", "SAMPLE_ID, Weight (g) ,date-collected"),
        CLEAN.replace("name,weight_g", '"Sample\nID","Weight\n[grams]"'),
        CLEAN.replace("007", '="007"').replace("MW 2", "MW\u00a02").replace("5.25", "5.25 g"),
        CLEAN.replace("MW 2", "# a note\n" + CLEAN.splitlines()[0] + "\nMW 2"),
        CLEAN.replace("2026-03-14", "3/14/26").replace("2026-03-02", "3/2/26"),
        CLEAN.replace("2026-03-14", "14/03/2026").replace("2026-03-02", "02/03/2026"),
        "name,weight,Date Collected,Time Collected,Client\n"
        "007,5.25,2026-03-14,0930,Müller\nMW 2,1250.5,2026-03-02,,\n",
    ],
)
def test_variants_give_the_same_as_the_clean_file(saved, text):
    assert contents(saved(text)) == EXPECTED


def test_a_single_column_keeps_its_names(saved):
    assert column(saved("Tray 5\nname\nSample\n1;2\n"), "text", "name") == ["Sample", "1;2"]
    assert column(saved("name\nMW-1, deep\nB;2\n"), "text", "name") == ["MW-1, deep", "B;2"]


def test_rows_typed_by_hand_may_leave_out_their_last_cells(saved):
    assert column(saved("name,dilution,weight\nEnd of pipe\nB,2,5\nC,3"), "number", "dilution") == [
        None,
        2,
        3,
    ]


def test_a_header_may_state_the_order_of_day_and_month(cells):
    assert column(cells("Date Collected (dd/mm/yyyy)", "03/04/2026"), "time", "collected")[0].month == 4


def test_a_time_beside_a_date_that_has_its_own_is_another_matter(saved):
    (row,) = read(saved("name,collected,Time\nA,2026-03-02 09:30,08:00\n")).rows
    assert (row.time("collected").hour, row.extra) == (9, {"Time": "08:00"})


def test_unknown_columns_are_all_carried_and_a_likely_slip_is_pointed_out(saved, caplog):
    (row,) = read(saved("name,note,note,dilutoin\nA,B,C,10\n")).rows
    assert row.extra == {"note": "B", "note column 3": "C", "dilutoin": "10"}
    assert ["'dilutoin' is not read as dilution" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize("header", ["Moisture (%)", "% Moisture", "moisture %", "Moisture, percent"])
def test_percent_headers(cells, header):
    assert column(cells(header, "12.5", "8 %"), "number", "moisture_pct") == [12.5, 8]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,Weight (mg)\nA,5\n", r"row 1, column Weight \(mg\): must be in g, not mg"),
        ("name,weight_kg\nA,5\n", "must be in g, not kg"),
        ("name,Collected (EST)\nA,5\n", "cannot honour 'EST'"),
        ("name,dilution,Dilution Factor\nA,2,5\n", "column Dilution Factor: repeats column dilution"),
        ("name,NAME\nA,B\n", "column NAME: repeats column name"),
        ("Bottle,Kind\nA,Sample\n", "column name: is required but missing; the header has: Bottle, Kind"),
        ("name,dilution\nA,2,5\n", "row 2, column 3: '5' has no header"),
        ("name,dilution,\nA,2,5\n", "row 2, column 3: '5' has no header"),
        ("name,dilution,weight\nA,1,5\nB,1", "row 3, column weight: the row ends after 2.*cut off"),
        (
            "name,dilution,weight\nA,,5\nB,,6\nC,7\nD,,8\n",
            "row 4, column weight: .*'7' may belong further right",
        ),
        ("dilution,name\n2\n2\n", "row 2, column name: .*required"),
        ("name,dilution\nA,2\nB;3\n", "row 3, column dilution: .*another delimiter"),
        ("name,dilution\nA,2\nPrinted 2 March,\n", "row 3, column name: .*looks like a note"),
        ("name,dilution\nA\n```\n", "row 3, column name: .*looks like a note"),
        ('name,dilution\n"A,2\nB,3\n', "row 2: a quotation mark"),
        ("name,dilution\nA,2\nTotal,2\n", "row 3, column name: looks like a row of totals"),
        ("\n \n", "is empty"),
        ("PK\x03\x04 no archive", "truncated or damaged"),
    ],
)
def test_faults_of_shape(saved, text, cause):
    with pytest.raises(InputError, match=rf"file\.csv.*{cause}"):
        read(saved(text)).raise_problems()


def test_a_column_in_another_unit_is_carried_when_the_right_one_is_there(saved):
    (row,) = read(saved("name,weight_g,Weight (mg)\nA,5,5000\n")).rows
    assert (row.number("weight_g"), row.extra) == (5, {"Weight (mg)": "5000"})


@pytest.mark.parametrize(
    ("delimiter", "texts", "expected"),
    [
        (",", ["1.234"], [1.234]),
        (";", ["1,234"], [1.234]),
        ("\t", ["1.234", "0.125"], [1.234, 0.125]),
        ("\t", ["1.234", "2,5"], [1234, 2.5]),
        (";", ["1,234", "2.5"], [1234, 2.5]),
        ("\t", ["1 234,5", "1'234.5", "−2", "1E3", "n/a", ""], [1234.5, 1234.5, -2, 1000, None, None]),
    ],
)
def test_decimal_marks(cells, delimiter, texts, expected):
    assert column(cells("dilution", *texts, delimiter=delimiter), "number", "dilution") == expected


@pytest.mark.parametrize(
    ("delimiter", "texts"),
    [(",", ["1,234"]), (";", ["1.234"]), ("\t", ["1.234"]), ("\t", ["1,234", "2,5", "2.5"])],
)
def test_a_mark_that_cannot_be_told_is_refused(cells, delimiter, texts):
    with pytest.raises(InputError, match=r"row 2, column dilution: .* may be 1\.234 or 1234"):
        column(cells("dilution", *texts, delimiter=delimiter), "number", "dilution")


def test_other_columns_settle_the_mark_but_sample_names_do_not(saved):
    assert column(saved("name\trt_min\tweight\nA\t5,262\t6,337\n"), "number", "weight_g") == [6.337]
    with pytest.raises(InputError, match="may be"):
        column(saved("name\tweight\n1.2\t6,337\n"), "number", "weight_g")


@pytest.mark.parametrize("text", ["nan", "inf", "1e999", "1_0", "1,2,3", "5 mg", "5%", "<5", "#N/A", "1:10"])
def test_what_is_not_a_number(cells, text):
    with pytest.raises(InputError, match="row 2, column weight"):
        column(cells("weight", text), "number", "weight_g")


def test_flags_and_integers(cells):
    path = cells("field_qc", "Yes", "x", "FALSE", "0", "")
    assert column(path, "flag", "field_qc") == [True, True, False, False, None]
    assert column(cells("dilution", "07", "3.0"), "integer", "dilution") == [7, 3]


def test_all_problems_come_at_once_in_row_order_under_the_users_headers(saved):
    path = saved('Title\n\nname,Dilution Factor,field_qc\n"A\nB",2.5,maybe\nC,x,no,extra\nD,two,no\n')
    table = read(path)
    for row in table.rows:
        row.flag("field_qc")
        if row.integer("dilution") is None:
            row.problem("dilution", "is needed")  # follows from the bad cell, so is not repeated
    table.rows[0].problem("parent", "is missing")
    with pytest.raises(InputError) as refusal:
        table.raise_problems()
    assert [problem.removeprefix(f"{path}, ")[:55] for problem in refusal.value.problems] == [
        "row 4, column field_qc: 'maybe' is neither yes nor no",
        "row 4, column Dilution Factor: '2.5' is not a whole num",
        "row 4, column parent: is missing",
        "row 6, column 4: 'extra' has no header: the header has ",
        "row 7, column Dilution Factor: 'two' is not a number",
    ]
    assert table.has("dilution") and not table.has("weight_g")


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-02T14:30:00Z",
        "2026-03-02T09:30:00.000-05:00",
        "2026-03-02 20:00 +0530",
        "2026-03-02 15:30 GMT+1",
        "2026/3/2 2:30 PM",
        "20260302T143000Z",
        "02.03.2026 14:30",
        "2-Mar-26 14:30",
        "02MAR2026 14:30:00",
        "Monday, March 2nd, 2026 at 2:30 p.m.",
        "Mon Mar  2 14:30:00 UTC 2026",
        "2. März 2026, 14:30",
        "14:30 2 March 2026",
        "46083.6041666667",
    ],
)
def test_spellings_of_one_moment(cells, text):
    assert column(cells("collected", text), "time", "collected") == [
        datetime.fromisoformat("2026-03-02T14:30Z")
    ]


def test_midnight_noon_and_dates_alone(cells):
    path = cells(
        "collected", "2026-03-02 12:05 AM", "2026-03-02 12 pm", "2026-03-02 00:00", "46083", "20260302"
    )
    assert [moment.hour for moment in column(path, "time", "collected")] == [0, 12, 0, 0, 0]
    assert column(path, "has_time_of_day", "collected") == [True, True, True, False, False]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["03/04/2026"], "--date-order"),
        (["13/04/2026", "04/13/2026"], "--date-order"),
        (["26-03-02"], "--date-order"),
        (["2026-02-30"], "no day 30 of month 2"),
        (["2026-03-02 24:30"], "impossible time"),
        (["2026-03-02 14:30 CST"], "is not a date"),
        (["14:30"], "is not a date"),
        (["1026-03-02"], "year 1026"),
        (["2026-11-01 01:30"], "happens twice in America/New_York.*--timezone"),
        (["2026-03-08 02:30"], "does not exist in America/New_York.*--timezone"),
    ],
)
def test_times_that_cannot_be_told(cells, texts, cause):
    with pytest.raises(InputError, match=f"row 2, column collected: .*{cause}"):
        column(cells("collected", *texts), "time", "collected", timezone="America/New_York")


def test_the_date_order_comes_from_the_option_or_from_any_date_but_not_from_a_name(saved, cells):
    assert column(cells("collected", "03/04/2026"), "time", "collected", date_order="mdy")[0].month == 3
    assert column(saved("name,collected,due\nA,03/04/2026,17/04/2026\n"), "time", "collected")[0].month == 4
    with pytest.raises(InputError, match="--date-order"):
        column(saved("name,collected\nblank 17/04/26,03/04/2026\n"), "time", "collected")


def test_elapsed_time_is_right_across_a_change_of_clocks(cells):
    path = cells("collected", "2026-11-01 00:59", "2026-11-01 02:00")
    before, after = column(path, "time", "collected", timezone="America/New_York")
    assert after - before == timedelta(hours=2, minutes=1)
    assert column(path, "time", "collected", timezone="-05:00")[0].utcoffset() == timedelta(hours=-5)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="cannot change the zone of this process")
def test_the_pcs_zone_is_the_default(cells, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "Europe/Berlin")
        time.tzset()
        table = read(cells("collected", "2026-07-01 12:00", "2026-10-25 02:30"), timezone=None)
        summer, repeated = (row.time("collected") for row in table.rows)
    time.tzset()
    assert (summer.utcoffset(), repeated) == (timedelta(hours=2), None)


@pytest.mark.parametrize("zone", ["Mars/Olympus", "America", "", "+99:00"])
def test_an_unknown_zone_is_refused(saved, zone):
    with pytest.raises(InputError, match="--timezone"):
        read(saved(CLEAN), timezone=zone)


def test_a_workbook_gives_the_same_as_the_clean_file(workbook):
    rows = [
        ["Tray 5"],
        [],
        ["Sample ID", "Weight (g)", "Date Collected", "Client"],
        [7, 5.25, datetime.fromisoformat("2026-03-14 09:30"), "Müller"],
        ["MW 2", 1250.5, date(2026, 3, 2)],
    ]
    path = workbook(rows, {"A4": "000"}, lambda book: book.create_sheet("Notes", 0).append(["Read me"]))
    assert contents(path) == EXPECTED
    assert [row.line for row in read(path).rows] == [4, 5]


def test_workbook_numbers_are_what_the_user_sees(workbook):
    rows = [["name", "moisture_pct"], [7, 0.12345], [8, 0.5], [9, 12], [10, 1.234]]
    path = workbook(rows, {"B2": "0.0%", "B4": '0" %"'})
    assert column(path, "text", "name") == ["7", "8", "9", "10"]
    assert column(path, "number", "moisture_pct") == [12.345, 0.5, 12, 1.234]


@pytest.mark.parametrize(
    ("value", "cause"), [("#DIV/0!", "not a number"), ("=2*5", "formula without a value")]
)
def test_a_failed_formula_is_not_an_empty_cell(workbook, value, cause):
    with pytest.raises(InputError, match=f"row 2, column dilution: .*{cause}"):
        column(workbook([["name", "dilution"], ["A", value]]), "number", "dilution")


def test_two_sheets_that_both_fit_are_refused_unless_one_is_hidden(workbook):
    def add(state):
        return lambda book: setattr(book.copy_worksheet(book.active), "sheet_state", state)

    with pytest.raises(InputError, match="hide all but one"):
        read(workbook([["name"], ["A"]], change=add("visible")))
    assert column(workbook([["name"], ["A"]], change=add("hidden")), "text", "name") == ["A"]


def ods(rows):
    content = (
        '<office:document-content xmlns:office="o" xmlns:table="t" xmlns:text="x"><office:body>'
        f'<office:spreadsheet><table:table table:name="Tray">{rows}</table:table></office:spreadsheet>'
        "</office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def ods_row(*values, attributes=""):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="percentage" office:value="{}"/>'
    cells = "".join((text if isinstance(value, str) else number).format(value) for value in values)
    return f"<table:table-row {attributes}>{cells}</table:table-row>"


def test_where_formats_cannot_be_seen_a_possible_percentage_is_refused(saved):
    path = saved(ods(ods_row("name", "moisture_pct") + ods_row("A", 0.12)), "tray.ods")
    assert column(path, "text", "name") == ["A"]
    with pytest.raises(InputError, match="may be shown as 12 %"):
        column(path, "number", "moisture_pct")


def test_limits(saved, workbook):
    with pytest.raises(InputError, match="too many rows: the limit is 200,000"):
        read(saved("name\n" + "A\n" * (MAX_TABLE_ROWS + 1)))
    with pytest.raises(InputError, match="too many cells"):
        read(workbook([["name"]], change=lambda book: book.active.cell(190_000, 16_000, "stray")))
    wide = ods_row("A", attributes='table:number-rows-repeated="150000"').replace(
        "<table:table-cell ", '<table:table-cell table:number-columns-repeated="600" '
    )
    with pytest.raises(InputError, match="too many cells"):
        read(saved(ods(wide), "tray.ods"))
    path = saved("name\n")
    with path.open("r+b") as file:
        file.truncate(MAX_TABLE_BYTES + 1)
    with pytest.raises(InputError, match="too large: the limit is 50 MB"):
        read(path)


def test_written_cells(tmp_path):
    moment = datetime.fromisoformat("2026-03-02T14:30-05:00")
    write_csv(
        tmp_path / "out.csv", ["=h"], [[None, np.float64(-0.1), -3, moment, "=1+1", "-2+3", "@µ", "\tA"]]
    )
    with (tmp_path / "out.csv").open(encoding="utf-8", newline="") as file:
        assert list(csv.reader(file)) == [
            ["'=h"],
            ["", "-0.1", "-3", "2026-03-02T14:30:00-05:00", "'=1+1", "'-2+3", "'@µ", "'\tA"],
        ]


@given(st.lists(st.text("'=+-@,;\"aµ7", min_size=1), min_size=1), st.floats(-1e9, 1e9), st.booleans())
def test_what_we_write_we_read_back(tmp_path_factory, names, number, quote_all):
    path = tmp_path_factory.getbasetemp() / "runlog.csv"
    write_csv(path, ["name", "dilution"], [[name, number] for name in names], quote_all)
    assert column(path, "text", "name") == names
    assert column(path, "number", "dilution") == [number] * len(names)


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, saved):
    path = saved("old")
    with pytest.raises(ZeroDivisionError):
        write_csv(path, ["name"], ([1 / n] for n in (1, 0)))
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"old", [path])
