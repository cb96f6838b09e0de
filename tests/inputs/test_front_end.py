"""Events, signals and spikes are read alike, however the table was saved."""

import gzip
import io
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import mae_cli as mae
from mae_cli._util import limits
from mae_cli._util.messages import some
from mae_cli.inputs.tables import parsing, text
from mae_cli.inputs.tables.cells import heading
from mae_cli.inputs.tables.table import Choice, Selection, Table

pytestmark = pytest.mark.usefixtures("messages")
KINDS = {  # the header, the row of units, the rows, and the options
    "events": (
        ["label", "onset", "duration"],
        ["", "s", "s"],
        [["é", 0.5, 0.25], ["b", 1.5, 0.75], ["é", 2.5, 0.5]],
        [],
    ),
    "signals": (
        ["time", "é", "b"],
        ["s", "mV", "deg"],
        [[n / 40, 2.5 - n, n % 2] for n in range(8)],
        ["--signals"],
    ),
    "spikes": (
        ["unit", "trial", "time"],
        ["", "", "s"],
        [[n % 2, n % 3, 0.125 * n] for n in range(18)],
        [],
    ),
}


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def in_ms(header, rows):
    timed = [title in ("onset", "duration", "time") for title in header]
    return [[1000 * c if own else c for c, own in zip(row, timed, strict=True)] for row in rows]


def with_names(header, rows, separator, quote='"'):
    named = [[f"{quote}{n + 1}{quote}", *row] for n, row in enumerate(rows)]
    return lines([[f"{quote}{title}{quote}" for title in header], *named], separator)


FORMS = {
    "gzip": lambda h, u, r: gzip.compress(lines([h, *r]).encode()),
    "utf-16": lambda h, u, r: lines([h, *r], "\t").replace("\n", "\r\n").encode("utf-16"),
    "workbook": lambda h, u, r: workbook([["My study"], [], h, *r]),
    "decimal commas": lambda h, u, r: lines([h, *r], ";").replace(".", ","),
    "excel's hint": lambda h, u, r: "sep=|\n" + lines([h, *r], "|"),
    "aligned": lambda h, u, r: lines([h, *r], "   "),
    "padded": lambda h, u, r: lines([h, *r], " , "),
    "quoted": lambda h, u, r: lines([[f'"{c}"' for c in row] for row in [h, *r]]),
    "trailing separators": lambda h, u, r: lines([[*row, ""] for row in [h, *r]]),
    "titles": lambda h, u, r: lines([["Subject", 7], ["Time", "14:05:10"], [], h, *r]),
    "units": lambda h, u, r: lines([h, u, *r]),
    "units in ms": lambda h, u, r: lines([h, [f"(m{c})" * (c == "s") for c in u], *in_ms(h, r)]),
    "total": lambda h, u, r: lines([h, *r, ["Total", 9, 9], ["Mean", 3, 3]]),
    "comments": lambda h, u, r: lines(
        [["# made, today"], h, r[0], ["# a remark"], [""] * 3, *r[1:]]
    ),
    "joined": lambda h, u, r: lines([h, u, *r[:2], h, u, *r[2:]]),
    "numpy": lambda h, u, r: "# " + lines([h, *r]),
    "numpy with spaces": lambda h, u, r: "# " + lines([h, *r], " "),
    "R": lambda h, u, r: with_names(h, r, " "),
    "R with commas": lambda h, u, r: with_names(h, r, ","),
    "R unquoted": lambda h, u, r: with_names(h, r, "\t", ""),
    "pandas": lambda h, u, r: lines([["", *h], *([n, *row] for n, row in enumerate(r))]),
}


@pytest.fixture
def read(cli):
    def inspected(content, *options, name="t.csv", code=0):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        result = cli("inspect", name, "--json", *options, code=code)
        if code:
            return result.err
        found = json.loads(result.out)
        return {key: found[key] for key in found.keys() - {"format", "columns"}}

    return inspected


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_read_from_every_form(read, kind, form):
    header, units, rows, options = KINDS[kind]
    plain = read(lines([header, *rows]), *options)
    assert read(FORMS[form](header, units, rows), *options, name="u.csv") == plain


@pytest.mark.parametrize("kind", KINDS)
def test_a_code_page_a_sheet_and_a_unit_can_be_named(read, kind):
    header, _, rows, options = KINDS[kind]
    plain = read(lines([header, *rows]), *options)
    cyrillic = lines([["Опыт"], header, *rows]).replace("é", "e").encode("cp1251")
    assert "--encoding" in read(cyrillic, *options, name="u.csv", code=2) or kind == "spikes"
    assert read(cyrillic, *options, "--encoding", "cp1251", name="v.csv").keys() == plain.keys()
    assert (
        read(lines([header, *in_ms(header, rows)]), *options, "--time-unit", "ms", name="w.csv")
        == plain
    )
    book = openpyxl.load_workbook(io.BytesIO(workbook([["notes"]])))
    sheet = book.create_sheet("data")
    for row in [header, *rows]:
        sheet.append(row)
    book.save(file := io.BytesIO())
    assert read(file.getvalue(), *options, "--select", "sheet=data", name="t.xlsx") == plain
    assert "--encoding is not for workbook" in read(
        workbook([header, *rows]), *options, "--encoding", "cp1251", name="u.xlsx", code=2
    )


@pytest.mark.parametrize("kind", ["signals", "spikes"])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda row: [*row, 5], "line 6: has 4 cells, not 3"),
        (lambda row: [*row[:2], "1_0"], "line 6: .* is '1_0', not a finite number"),
        (lambda row: [*row[:2], "inf"], "line 6: .* is 'inf'"),
        (lambda row: [*row[:2], '"1\n2"'], "line 7: a cell runs over several lines"),
    ],
)
@pytest.mark.parametrize("part", [2**21, 20])
def test_a_fault_names_its_line(read, kind, fault, message, part, monkeypatch):
    header, _, rows, options = KINDS[kind]
    monkeypatch.setattr(parsing, "PART_LETTERS", part if "several" not in message else 2**21)
    content = lines([["A title"], header, *rows[:3], fault(rows[3]), *rows[4:]])
    assert re.search(message, read(content, *options, code=2))


def test_numbers_that_may_be_grouped_are_refused(read):
    assert "line 3: in a '1,500', ',' may mark" in read(
        "time;a\n0;750\n0,1;1,500\n", "--signals", code=2
    )
    spikes = "unit;trial;time (ms)\n1;1;750\n1;1;1.500\n"
    assert "'.' may mark decimals or thousands" in read(spikes, code=2, name="s.csv")
    assert read("time;a\n0;0\n0,1;1,500\n", "--signals")["channels"][0]["highest"] == 1.5


def test_totals_are_named_and_a_label_that_recurs_is_no_total(read, cli):
    read("label,onset,duration\na,0,1\nTotal,0,1\n")
    assert "line 3: 1 row(s) of totals" in cli("inspect", "t.csv").err
    assert len(read("label,onset,duration\nmean,0,1\nb,1,1\nmean,2,1\n")["events"]) == 3
    rows = [[n % 2, n % 3, n / 8] for n in range(18)]
    assert (
        read(lines([["unit", "trial", "time"], *rows[:6], ["Subtotal", 1, 1], *rows[6:]]))["spikes"]
        == 18
    )
    named = [["unit", "trial", "time", "task"], *([*row, "sum"] for row in rows)]
    assert read(lines(named), name="u.csv")["spikes"] == 18


def test_a_separator_within_quotes_and_a_long_remark(read):
    rows = [['"a,b"' if n % 2 else '"a"', n % 3, n / 8, "x" * 30 * n] for n in range(18)]
    assert read(lines([["unit", "trial", "time", "remark"], *rows]))["units"] == 2


@pytest.mark.parametrize("held", [2**28, 10])
def test_a_gzip_file_is_read_up_to_the_limit(read, monkeypatch, held):
    monkeypatch.setattr(text, "HELD_UNCHECKED", held)
    monkeypatch.setattr(text, "UNPACKED_AT_ONCE", 16)
    content = b"label,onset,duration\na,0,1\n" + b"\n" * 100
    monkeypatch.setattr(limits, "SEQUENCE_BYTES", len(content))
    assert len(read(gzip.compress(content))["events"]) == 1
    assert "unpacks to more than" in read(gzip.compress(content + b"\n"), code=2)
    assert "cut short or damaged" in read(gzip.compress(content)[:-12], code=2)


@pytest.mark.parametrize(
    ("title", "meaning"),
    [
        ("Time (min)", ("time", "min")),
        ("time_min", ("time", "min")),
        ("t_min", ("tmin", None)),
        ("Onset [µs]", ("onset", "us")),
        ("elapsedTime_secs", ("elapsed", "s")),
    ],
)
def test_a_heading_may_state_its_unit(title, meaning):
    assert heading(title) == meaning


@pytest.mark.parametrize(
    ("value", "kept"),
    [
        ("a|b", "a|b"), ("a | c", "a c"), ("1", "1"), ("2", "2.0"), ("1..2", "1 2.0"),
        ("..1", "-3 1"), ("1.5..", "2.0"), ("-3|a", "-3 a"),
    ],
)  # fmt: skip
def test_a_choice_is_a_value_a_range_or_several(value, kept):
    cells = ["-3", "1", "2.0", "a", "c", "a|b"]
    assert np.array(cells)[Choice("x", value).kept("t", cells)].tolist() == kept.split()


def test_a_choice_that_keeps_nothing_says_what_there_is():
    with pytest.raises(mae.InputError, match=r"t: --select: x is never '\.\.', but 1, 2$"):
        Choice("x", "..").kept("t", ["1", "2", "1"])
    assert (some("abcdefgh"), some("abcdefghi")[-6:]) == (", ".join("abcdefgh"), "h, ...")
    table = Table.of("t", {"x": [1, 2], "y": [2, 1]})
    with pytest.raises(mae.InputError, match="x=1,y=1 leaves no row"):
        table.kept_by(Selection("x=1,y=1"))


@pytest.mark.parametrize(
    ("cells", "codes"),
    [
        (["10", "9", "09"], [1, 0, 0]),
        (["1.0e1", "9", "10"], [1, 0, 1]),
        (["1.1", "1.10"], [0, 1]),
        (["1_11", "11_1"], [1, 0]),
        ([str(2**63 + 1), str(2**63)], [1, 0]),
        (["b", "", "a", "NaN"], [1, -1, 0, -1]),
    ],
)
def test_names_that_differ_are_never_taken_for_one(cells, codes):
    assert Table.of("t", {"x": cells}).codes(0, optional=True).tolist() == codes


def test_columns_in_memory():
    table = Table.of(
        "t", {"a": [1.5, 2], "b": [[1], [2, 3]], "c": np.array([1, 2], "m8[ms]"), "d": ["x", None]}
    )
    assert table.header.titles == ["a", "c", "d"]
    assert [table.cells(n) for n in range(3)] == [["1.5", "2"], ["0.001", "0.002"], ["x", ""]]
    with pytest.raises(mae.InputError, match="t, row 1: d is missing"):
        table.codes(2)
    with pytest.raises(mae.InputError, match="differ in length"):
        Table.of("t", {"a": [1], "b": [1, 2]})


@pytest.mark.parametrize(
    ("name", "advice"),
    [("a.mat", "a MATLAB file.*writetable"), ("a.mxl", "as MIDI"), ("a.eaf", "an ELAN.*TextGrid")],
)
def test_a_format_that_is_not_read_gets_a_way_to_convert_it(tmp_path, name, advice):
    (tmp_path / name).write_bytes(b"PK\x03\x04")
    for options in ({"source": tmp_path / name}, {"clock": tmp_path / name}):
        with pytest.raises(mae.InputError, match=advice):
            mae.learn(**options)


BORIS = "Observation id,x\n\nTime,Subject,Behavior,Status\n"


def test_starts_and_stops_are_paired(read):
    rows = "1,m,groom,START\n1.25,m,rear,START\n1.5,m,groom,STOP\n2,m,peck,POINT\n3,m,rear,STOP\n"
    found = [list(event.values())[:3] for event in read(BORIS + rows)["events"]]
    assert found == [["groom", 1, 0.5], ["rear", 1.25, 1.75], ["peck", 2, 0.1]]
    in_ms = "Time (ms),Behavior,Behavior type\n500,a,START\n750,a,STOP\n"
    assert read(in_ms)["length"] == 0.75
    two = BORIS + "1,m,a,START\n2,n,a,START\n3,m,a,STOP\n4,m,a,START\n5,n,a,STOP\n6,m,a,STOP\n"
    assert read(two, "--select", "Subject=n")["events"][0]["duration"] == 3


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,m,a,START\n", "line 4: this START has no STOP"),
        ("1,m,a,STOP\n", "line 4: a STOP of what has not started"),
        ("1,m,a,START\n2,m,a,START\n", "line 5: a START of what has started already"),
        ("1,m,a,on\n", "line 4: Status is 'on'"),
    ],
)
def test_starts_and_stops_that_do_not_pair(read, rows, message):
    assert message in read(BORIS + rows, code=2)


def test_merged_cells_and_uncalculated_formulas(read):
    rows = [
        ["label", "onset", "end", "duration"],
        ["a", 1, 1.5, "=C2-B2"],
        [None, 2, 2.75, "=C3-B3"],
    ]
    book = openpyxl.load_workbook(io.BytesIO(workbook([*rows, ["b", 3, 4, "=C4-B4"]])))
    book.active.merge_cells("A2:A3")
    book.save(file := io.BytesIO())
    found = [list(event.values())[:3] for event in read(file.getvalue(), name="t.xlsx")["events"]]
    assert found == [["a", 1, 0.5], ["a", 2, 0.75], ["b", 3, 1]]
    without_end = workbook([[row[n] for n in (0, 1, 3)] for row in rows])
    assert "line 2: duration is a formula that was never" in read(
        without_end, name="t.xlsx", code=2
    )
    signals = workbook([["time", "a"], [0, "=1"], [0.1, "=2"]])
    assert "line 2: a is a formula" in read(signals, "--signals", name="t.xlsx", code=2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("inspect --columns a,b", "--columns is for a sequence that is read from a file"),
        ("inspect e.csv --rate 5", "--rate is for --signals"),
        ("inspect e.csv --envelope", "--envelope is for --signals"),
        ("inspect a.mid --signals", "--signals is not for MIDI files"),
        ("inspect a.mid --channels x", "--channels is not for MIDI files"),
        ("inspect a.mot", "holds continuous signals, and no events; give --signals"),
        ("inspect a.edf --signals --select a=1", "--select is not for EDF files"),
        ("inspect s.csv --start 1", "--start is for a sequence; give --window"),
        ("inspect s.csv --track 1", "--track is for a sequence"),
        ("inspect --window 0..1", "window is for a file of spikes"),
        ("learn --cue-column go", "cue_column is for a recording"),
        ("inspect s.csv --window 2..1", "FROM..TO"),
        ("inspect s.csv --select side=left", "no column 'side'; the named ones are unit, trial"),
    ],
)
def test_no_option_is_ignored(cli, words, message):
    Path("e.csv").write_text("label,onset,duration\na,0,1\n")
    Path("s.csv").write_text(lines([KINDS["spikes"][0], *KINDS["spikes"][2]]))
    for name in ("a.mid", "a.mot", "a.edf"):
        Path(name).touch()
    assert message in cli(*words.split(), code=2).err
