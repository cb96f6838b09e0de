"""Known formats follow their own rules, and the advice in a message works."""

import datetime
import json
import re
from pathlib import Path

import openpyxl
import pytest

import mae_cli as mae
from mae_cli import Event
from tests.helpers.systems import split

pytestmark = pytest.mark.usefixtures("messages")
AB = (Event("a", 0.5, 0.25), Event("b", 1.0, 1.5))
PITCHES = (Event("60", 0.5, 0.25), Event("69", 1.0, 1.5))
LONG = (Event("a", 10, 30), Event("b", 70, 30))
BIDS = "x_events.tsv"
RAVEN = "Selection\tView\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tCall\n"
GRID = 'File type = "ooTextFile"\nObject class = "TextGrid"\n0 3 <exists> {}\n'
WORDS = '"IntervalTier" "words" 0 3 3 0.5 0.75 "a" 0.75 1 "" 1 2.5 "b" ! a "remark" 7\n'
LONG_FORM = """File type = "ooTextFile"
Object class = "TextGrid"

xmin = 0
xmax = 3
tiers? <exists>
size = 1
item []:
    item [1]:
        class = "TextTier"
        name = "bell"
        xmin = 0
        xmax = 3
        points: size = 1
        points [1]:
            number = 0.5
            mark = "say ""a""! now"
"""


@pytest.fixture
def inspect(cli):
    def run(name, text, *options, code=0):
        Path(name).write_text(text, "utf-8")
        result = cli("inspect", name, "--json", *options, code=code)
        result.facts = json.loads(result.out) if code == 0 else None
        result.events = tuple(Event(**e) for e in result.facts["events"]) if code == 0 else None
        return result

    return run


@pytest.mark.parametrize(
    ("name", "text", "events", "kind", "warning"),
    [
        (BIDS, "onset\tduration\ttrial_type\n10\t30\ta\n70\t30\tb", LONG, "BIDS", ""),
        (
            BIDS,
            "onset\tduration\ttrial_type\tevent_type\tvalue\tlevel\tfrequency\n"
            '0.5\t0.25\tn/a\ta\t300\t7\t"9\nn/a\tn/a\tn/a\tc\t1\t1\t1\n1\t1.5\tn/a\tb\t2\t9\t40',
            AB,
            "BIDS",
            "1 row(s) have no onset",
        ),
        (BIDS, "onset\tduration\tvalue\n1\t2\t300", (Event("300", 1, 2),), "BIDS", ""),
        (
            BIDS,
            "onset\tduration\tfrequency\twho\n1\t2\t440\tx",
            (Event("event", 1, 2),),
            "BIDS",
            "'who' is not read",
        ),
        (BIDS, 'onset\tduration\ttrial_type\n1\t2\t"a\tb"', (Event("a\tb", 1, 2),), "BIDS", ""),
        (
            "t.txt",
            RAVEN
            + "".join(
                f"{n}\t{view} 1\t{times}\t900\t{label}\n"
                for n, times, label in ((1, "0.5\t0.75", "a"), (2, "1\t2.5", "b"))
                for view in ("Waveform", "Spectrogram")
            ),
            AB,
            "Raven",
            "",
        ),
        (
            "t.txt",
            '1.0\t2.0\t"start end\n2.0\t3.0\t6"',
            (Event('"start end', 1, 1), Event('6"', 2, 1)),
            "Audacity",
            "",
        ),
        (
            "t.txt",
            "10,000000\t40,000000\ta\n\\\t1.0\t9.0\n70,000000\t100,000000\tb",
            LONG,
            "Audacity",
            "",
        ),
        (
            "t.csv",
            "0.500000000,261.6,0.250000000,1\n1.000000000,440,1.500000000,1,la",
            PITCHES,
            "notes",
            "is not read",
        ),
        ("t.csv", "0.500000000,0,0.250000000,a\n1.000000000,1,1.500000000,b", AB, "regions", ""),
        ("t.csv", "TIME,VALUE,DURATION,LABEL\n0.5,0,0.25,a\n1,1,1.5,b", AB, "regions", ""),
        ("t.TextGrid", GRID.format(1) + WORDS, AB, "TextGrid", ""),
        ("t.TextGrid", LONG_FORM, (Event('say "a"! now', 0.5, 0.1),), "TextGrid", "no duration"),
        ("t.csv", "time,duration,label,value\n0.5,0.25,a,1\n1,1.5,b,1", AB, "table", ""),
        (
            "t.csv",
            "start,end,pitch,label\n0.5,0.75,60,a\n1,2.5,69,b",
            AB,
            "table",
            "'pitch' is not read",
        ),
        (
            "t.csv",
            "label,start,end\na,00:00:00.5,0:00:00.75\nb,00:01.0,00:00:02.500",
            AB,
            "table",
            "",
        ),
        ("t.csv", "label,start,duration\na,1:01:01,30", (Event("a", 3661, 30),), "table", ""),
        (
            "t.csv",
            "start,end,midi,bend\n0.5,0.75,60,1,1,0\n1,2.5,69,1",
            PITCHES,
            "table",
            "past the last column",
        ),
        (
            "t.csv",
            "onset,duration_ms,label\n0.5,250,a\n1,1500,b",
            AB,
            "table",
            "make sense in s only",
        ),
        (
            "t.csv",
            "start (ms),stop,label\n500,750,a\n1000,2500,b",
            AB,
            "table",
            "make sense in ms only",
        ),
        (
            "t.csv",
            "label,onset,duration\na,0.5,0.1\n a ,0.5,0.25\nb,1,1.5",
            AB,
            "table",
            "1 event(s) repeat",
        ),
        ("t.csv", "track,label,onset,duration\n1,b,1,1.5\n2,a,0.5,0.25", AB, "table", ""),
        ("t.csv", "trial,label,onset,duration\n1,a,0.5,0.25\n2,b,1,1.5", AB, "table", ""),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_formats(inspect, name, text, events, kind, warning):
    result = inspect(name, text)
    assert result.events == events
    assert kind in result.facts["format"]
    assert warning in result.err if warning else not result.err


@pytest.mark.parametrize(
    ("text", "code", "events"),
    [
        ("0.5,60,0.25\n1,69,1.5", 2, PITCHES),
        ("0.5,261.6,0.25\n1,440,1.5", 2, PITCHES),
        ("a,0.5,0.75\nb,1,2.5", 2, AB),
        ("wann,wie lang,was\n0.5,0.25,a\n1,1.5,b", 2, AB),
        ("id,Start (ms),Length (ms),who\n7,500,250,a\n8,1000,1500,b", 2, AB),
        ("label,onset,duration,level\na,0.5,0.25,127\nb,1,1.5,127", 2, AB),
        ("label,onset,duration,level\na,0.5,0.25,-6\nb,1,1.5,-9", 2, AB),
        (
            "label,onset,duration\na,-1.1234512,0.25",
            2,
            (Event("a", pytest.approx(0, abs=1e-6), 0.25),),
        ),
        ("label,onset,duration,file\na,0.5,0.25,x 1.wav\nb,1,1.5,x 1.wav\nc,0.7,1,y.wav", 2, AB),
        (GRID.format(2) + WORDS + WORDS.replace("words", "phones"), 2, AB),
        ("start,end,pitch,label\n0.5,0.75,60,a\n1,2.5,69,b", 0, PITCHES),
        ("start,end,value,who\n0.5,0.75,1,a\n1,2.5,2,b", 0, AB),
        ("label,onset,duration,k\na,0.5,0.25,p\nb,1,1.5,p\nc,0.7,1,q", 0, AB),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_advice_gives_the_right_result(inspect, text, code, events):
    message = inspect("t.txt", text, code=code).err
    selection = r"""--select ('[^']+'|"[^"]+"|\S+=[^\s,]+)"""
    advice = re.search(rf"--columns [a-z]+,[a-z,]+|{selection}|--start=\S+", message)
    assert inspect("t.txt", text, *split(advice[0])).events == events


def test_a_unit_is_never_guessed_from_another_column(inspect):
    text = "start_ms,duration,label\n500,5,a"
    assert "'duration' states no unit" in inspect("t.csv", text, code=2).err
    assert inspect("t.csv", text, "--time-unit", "s").events == (Event("a", 0.5, 5),)


def test_recordings_can_be_chosen_or_kept_together(inspect):
    text = "song,label,onset,duration\n1,a,0.5,0.25\n1,b,1,1.5\n2,c,0.5,1"
    assert "the column 'song'" in inspect("t.csv", text, code=2).err
    assert len(inspect("t.csv", text, "--select", "all").events) == 3
    assert "never '3', but 1, 2" in inspect("t.csv", text, "--select", "song=3", code=2).err


def test_inspect_says_what_it_took(cli):
    Path("t.csv").write_text("Name,Begin,Stop\na,0,1")
    assert "onset from 'Begin', end from 'Stop', label from 'Name'" in cli("inspect", "t.csv").out


def test_workbooks(tmp_path, caplog):
    book = openpyxl.Workbook()
    for row in (["My study"], [], ["label", "onset", "duration"], ["a", 0.5, 0.25], ["b", 1, 1.5]):
        book.active.append(row)
    other = book.create_sheet("Clock")
    other.append(["label", "start", "end"])
    other.append([60.0, datetime.time(0, 1, 1), datetime.timedelta(seconds=91.5)])
    book.save(tmp_path / "b.xlsx")
    assert mae.read_events(tmp_path / "b.xlsx") == AB
    assert "--select sheet=NAME" in caplog.text
    chosen = mae.read_events(tmp_path / "b.xlsx", settings={"sequence.select": "sheet=Clock"})
    assert chosen == (Event("60", 61, 30.5),)
    (tmp_path / "c.xlsx").write_bytes((tmp_path / "b.xlsx").read_bytes()[:900])
    with pytest.raises(mae.InputError, match=r"c\.xlsx: not an Excel file"):
        mae.read_events(tmp_path / "c.xlsx")


def test_labels_are_normalised_alike_everywhere(tmp_path):
    (tmp_path / "c.yaml").write_text(
        'sequence: {events: [{label: " e\u0301", onset: 0, duration: 1}]}', "utf-8"
    )
    (tmp_path / "t.csv").write_text("label,onset,duration\n e\u0301,0,1", "utf-8")
    for source in (tmp_path / "c.yaml", tmp_path / "t.csv", [(" e\u0301", 0, 1)]):
        assert mae.read_events(source) == (Event("\u00e9", 0, 1),)


@pytest.mark.parametrize(
    ("name", "row", "parser"),
    [
        ("t.csv", "a,0,1\n", "mae_cli.inputs.events.table._text_layout"),
        ("t.yaml", "- {label: a, onset: 0, duration: 1}\n", "yaml.parse"),
    ],
)
def test_too_many_events_are_refused_before_parsing(tmp_path, monkeypatch, name, row, parser):
    monkeypatch.setattr(parser, None)
    (tmp_path / name).write_text(row * 100_100)
    with pytest.raises(mae.InputError, match="more than 100,000 events"):
        mae.read_events(tmp_path / name)
