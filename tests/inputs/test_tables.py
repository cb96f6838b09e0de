import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mae_cli as mae
from mae_cli import Event
from mae_cli.inputs.sequence import in_order, pitches_for
from mae_cli.inputs.tables.csv_text import csv_text

pytestmark = pytest.mark.usefixtures("messages")
EVENTS = (Event("60", 0.5, 0.25), Event("69", 1.0, 1.5))


@pytest.fixture
def read(tmp_path):
    def events(text, saved_as="utf-8", **options):
        (tmp_path / "t.csv").write_bytes(text.encode(saved_as))
        return mae.read_events(tmp_path / "t.csv", settings={"sequence": options})

    return events


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("My tune\n\n LABEL ; Onset ; Duration\r\n60;0,5;0,25\r\n;;\r\n69;1;1,5", {}),
        ('sep=,\nlabel,onset,duration\n60,"0,5","0,25"\n69,1,"1,5"', {}),
        ("onset\tduration\ttrial_type\tvalue\n0.5\t0.25\t60\t1\n1\t1.5\t69\tn/a", {}),
        (",name,Start (ms),stop_ms\n0,69,1000,2500\n1,60,500,750", {}),
        ("name,start_seconds,stop_seconds\n60,500,750\n69,1000,2500", {"time_unit": "ms"}),
        ("0.000000\t0.500000\tSIL\n0.5\t0.75\t60\n\\\t100.0\t900.0\n1\t2.5\t69", {}),
        ("0.500000\t0.750000\t60\n1.000000\t2.500000\t69", {}),
        ("0.5,261.6,0.25,1,\n1.0,440,1.5,1,", {}),
        ("TIME,VALUE,DURATION,LEVEL,LABEL\n0.5,60,0.25,1,a\n1.0,69,1.5,1,b", {}),
        ("0.5,261.6,0.25\n1.0,440,1.5", {"columns": "onset,hz,duration"}),
        ("wann,was,bis\n0.5,60,0.75\n1,69,2.5", {"columns": "onset,label,end"}),
        ("# notes\npitch  onset  duration  velocity\n60  0.5  0.25  127\n69  1  1.5  127", {}),
    ],
)
def test_forms(read, text, options):
    assert read(text, **options) == EVENTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5,261.6,0.25\n1.0,440,1.5", "no header.*--columns onset,hz,duration"),
        ("name,start_seconds,stop_seconds\ne,23331.8,23395.5", "milliseconds.*--time-unit"),
        ("label,onset,duration\na,0,5,0,25", "line 2: has 5 cells, not 3"),
        ("label;onset;duration\na;1,500;2", "line 2.*decimals or thousands"),
        ("label,onset,duration\na,0,1\nb,1:30,1", "line 3: onset is '1:30'"),
        ("label,onset,duration\na,nan,1", "line 2: onset is missing"),
        ("label,onset,duration\na,1e999,1", "finite"),
        ("label,onset,end\na,2,1", "line 2.*negative"),
        ("label,onset,duration\na,-2,1", "--start=-2"),
        ("label,onset,duration,intensity\na,0,1,90", r"line 2: intensity 90 is outside \(0, 1\]"),
        ("onset,duration,who\n0,1,a", "no column is called label.*who"),
        ("onset,duration,pitch\n0,1,98.5", "Hz or MIDI"),
        ('label,onset,duration\n"a,0,1\nb,1,1', "quote"),
        ("onset,onset,duration\n0,1,1", "two columns"),
        ("Dear reader", "not a table of events"),
        ("", "empty"),
        ("label,onset,duration\n" + "a,0,1\n" * 100_001, "more than 100,000 events"),
    ],
    ids=lambda value: value[:30],
)
def test_doubts_are_named(read, text, message):
    with pytest.raises(mae.InputError, match=f"t.csv.*{message}"):
        read(text)


def test_code_pages_are_never_guessed_silently(read, caplog):
    assert read("label,onset,duration\ncafé,0,1", "cp1252")[0].label == "café"
    assert "Windows-1252" in caplog.text
    with pytest.raises(mae.InputError, match=r"line 2.*--encoding"):
        read("label,onset,duration\nнота,0,1", "cp1251")
    assert read("label,onset,duration\nнота,0,1", "cp1251", encoding="cp1251")[0].label == "нота"


def test_instants_are_kept_with_a_warning(read, caplog):
    assert read("onset\tduration\ttrial_type\n1\tn/a\tgo\n2\t0\tgo") == (
        Event("go", 1, 0.1),
        Event("go", 2, 0.1),
    )
    assert "2 event(s) have no duration" in caplog.text


labels = st.text("aé音=+-@'\",;|#<> 1", min_size=1, max_size=5).filter(
    lambda text: text == text.strip()
)
eighths = st.integers(1, 8).map(lambda n: n / 8)


@given(
    st.lists(
        st.builds(Event, labels, eighths, eighths, eighths),
        max_size=6,
        unique_by=lambda e: (e.label, e.onset),
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_written_tables_read_back(read, events, encoding, newline):
    text = csv_text(events)
    assert read(text.replace("\n", newline), encoding) == in_order(events)
    assert not any(row[0].startswith(tuple("=+-@")) for row in csv.reader(text.splitlines()))


@given(
    st.lists(
        st.sampled_from(
            [
                *',;\t\n" -.',
                "onset",
                "end",
                "hz",
                "label",
                "0",
                "1",
                "2.5",
                "onset,end,hz\n",
                "1,2,",
            ]
        ),
        max_size=16,
    )
)
def test_any_text_is_read_or_refused(read, words):
    try:
        assert all(event.duration > 0 and event.onset >= 0 for event in read("".join(words)))
    except mae.InputError as error:
        assert "t.csv" in str(error)


def test_every_label_sounds():
    pitches = pitches_for(["60", "C4", "F#3", "Bb4", "word", "call"])
    assert list(pitches.values()) == [60, 60, 54, 70, 62, 64]


def test_a_label_column_with_gaps_gives_way_to_the_first_pitch(read, caplog):
    text = "label,onset,duration,midi,hz\n{},0,1,60,440\nb,1,1,62,880"
    assert [event.label for event in read(text.format("a"))] == ["a", "b"]
    assert [event.label for event in read(text.format(""))] == ["60", "62"]
    assert "the labels come from 'midi'" in caplog.text
    assert [e.label for e in read("label,onset,duration,hz\n,0,1,8.2\nb,1,1,12543")] == ["0", "127"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("onset,duration,label\n0,1,a\n1,5,1,b\n2,5,1,c,d", {}, "line 3: has 4 cells, not 3"),
        ("0,1,a\n1,1,b", {"columns": "onset,duration,label,skip"}, "has 3 columns, but .* 4"),
        ("0,1,a", {"columns": "onset,onset"}, "onset is given twice"),
        ("0,1,a", {"columns": "onset,skip,label"}, "must name an onset, and a duration"),
        ("0,1,a", {"columns": "skip,duration,label"}, "must name an onset, and a duration"),
        ("onset,duration,midi\n0,1,128", {}, "outside the range of MIDI"),
        ("onset,duration,midi\n0,1,-1", {}, "outside the range of MIDI"),
        ("onset,duration,pitch\n0,1,126.5\n1,1,127", {}, "may be Hz or MIDI"),
        ("onset,duration,intensity\n0,1,1\n1,1,127", {}, "line 3: .* MIDI velocities"),
        ("onset,duration,intensity\n0,1,128", {}, "To leave the column out"),
        ("onset,duration,velocity\n0,1,0", {}, "To leave the column out"),
        ("onset,duration\n0,20.5", {}, "a typical event lasts 20.5 s"),
        ("0,0.5,60\n1,0.5,62", {}, "look like --columns onset,duration,midi"),
        ("0,0.5,440\n1,0.5,220", {}, "look like --columns onset,duration,hz"),
        ("a,0,0.5\nb,1,1.5", {}, "look like --columns label,onset,end"),
        ("a,1,0.5\nb,0,0.5", {}, "--columns, from [^;]*$"),
        ("a,0,5\nb,1,4", {}, "--columns, from [^;]*$"),
        ("a,0,1", {"encoding": "klingon"}, "not the name of a text encoding"),
    ],
)
def test_the_cause_and_the_cure(read, text, options, message):
    with pytest.raises(mae.InputError, match=message):
        read(text, **options)


def test_values_at_their_limits(read, caplog):
    found = read("onset,duration,velocity,pitch\n0,20,127,127\n1,0,1,0\n2,20,,60")
    assert found == (Event("127", 0, 20), Event("0", 1, 0.1, 1 / 127), Event("60", 2, 20))
    assert "1 event(s) have no duration" in caplog.text
    assert "1 event(s) have no velocity" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-16", "utf-32"])
def test_wide_text_with_or_without_a_mark(read, encoding):
    assert read("label,onset,duration\n音,0,1", encoding) == (Event("音", 0, 1),)
