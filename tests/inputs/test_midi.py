import io
import struct

import mido
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mae_cli as mae
from mae_cli.inputs.midi import midi_bytes

pytestmark = pytest.mark.usefixtures("messages")
C, D = "00 90 3c 7f 60 80 3c 00", "00 91 3e 7f 60 3e 00"  # a beat each, on channels 1 and 2
SLOW = "00 ff 51 03 0f 42 40"  # a second a beat


def smf(*tracks, kind=1, division=96, extra=b""):
    bodies = [bytes.fromhex(track + " 00 ff 2f 00") for track in tracks]
    chunks = b"".join(b"MTrk" + struct.pack(">I", len(body)) + body for body in bodies)
    return b"MThd" + struct.pack(">IHHH", 6, kind, len(tracks), division) + extra + chunks


def riff(data):
    body = b"RMID" + b"INFO\1\0\0\0x\0" + b"data" + struct.pack("<I", len(data)) + data
    return b"RIFF" + struct.pack("<I", len(body)) + body


@pytest.fixture
def read(tmp_path):
    def notes(data, **options):
        (tmp_path / "a.mid").write_bytes(data)
        events = mae.read_events(tmp_path / "a.mid", settings={"sequence": options})
        return [(int(e.label), round(e.onset, 6), round(e.duration, 6)) for e in events]

    return notes


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (smf(C, D), [(60, 0, 0.5), (62, 0, 0.5)]),
        (smf(C, f"{SLOW} {D}", kind=2), [(60, 0, 0.5), (62, 0.5, 1)]),
        (smf("30 ff 51 03 0f 42 40", f"{C} {D}"), [(60, 0, 0.75), (62, 0.75, 1)]),
        (smf(f"{C} {D}", "30 ff 51 03 0f 42 40"), [(60, 0, 0.75), (62, 0.75, 1)]),
        (smf(f"{SLOW} {C}", division=0xE728), [(60, 0, 0.096)]),  # 25 frames of 40 ticks
        (riff(smf(C)), [(60, 0, 0.5)]),
        (smf(C, extra=b"Junk\0\0\0\3abc"), [(60, 0, 0.5)]),
        (smf("00 90 3c 7f 00 f0 02 7e f7 60 3c 00"), [(60, 0, 0.5)]),
        (smf("00 90 3c 7f 60 3c 7f 60 3c 00 60 3c 00"), [(60, 0, 1), (60, 0.5, 1)]),
        (smf("00 90 3c 7f 00 3c 00"), [(60, 0, 0.001)]),
        (smf("00 90 3c 7f 60 b0 40 00"), [(60, 0, 0.5)]),
        (smf(""), []),
    ],
    ids=[
        "type-1",
        "type-2",
        "tempo",
        "tempo-in-a-later-track",
        "smpte",
        "riff",
        "chunk",
        "sysex",
        "unison",
        "instant",
        "unreleased",
        "empty",
    ],
)
def test_forms(read, data, expected):
    assert read(data) == expected


def test_track_channel_and_window(read):
    assert read(smf(C, D), track=2) == read(smf(C, D), channel=2) == [(62, 0, 0.5)]
    assert read(smf(f"{C} {D} {C}"), start_s=0.25, duration_s=0.5) == [(62, 0.25, 0.25)]
    with pytest.raises(mae.InputError, match="They are on: track 1 channel 1"):
        read(smf(C), channel=5)


def test_every_truncation_is_refused(read):
    whole = smf(C, D)
    for size in range(len(whole)):
        with pytest.raises(mae.InputError, match=r"a\.mid"):
            read(whole[:size])


@given(st.integers(0, 50), st.binary(min_size=1, max_size=3))
def test_damage_is_read_or_refused(read, at, junk):
    whole = smf(f"{SLOW} {C}", D)
    try:
        assert all(length > 0 for *_, length in read(whole[:at] + junk + whole[at + len(junk) :]))
    except mae.InputError as error:
        assert "a.mid" in str(error)


@given(
    st.lists(
        st.tuples(st.integers(59, 61), st.integers(0, 40), st.integers(1, 20)),
        max_size=12,
        unique_by=lambda note: note[:2],
    )
)
def test_written_files_read_back_here_and_in_mido(read, notes):
    notes = [(pitch, onset / 8, length / 8) for pitch, onset, length in notes]
    data = midi_bytes([mae.Event(str(pitch), *times) for pitch, *times in notes])
    assert sorted(read(data)) == sorted(notes)
    now, struck = 0, []
    for message in mido.MidiFile(file=io.BytesIO(data)):
        now += message.time
        struck += [(message.note, round(now, 6))] if message.type == "note_on" else []
    assert sorted(struck) == sorted(note[:2] for note in notes)


@pytest.mark.parametrize(
    ("track", "expected", "warning"),
    [
        (f"{C} 00 ff 2f 00 00 00 90 3e", [(60, 0, 0.5)], ""),
        ("00 90 3c 7f 00 91 3e 7f 60 b0 7b 00 60 81 3e 00", [(60, 0, 0.5), (62, 0, 1)], ""),
        (
            "00 90 3c 7f 60 3c 7f 30 3c 00 30 3c 7f 30 3c 00",
            [(60, 0, 0.5), (60, 0.5, 0.25), (60, 1, 0.25)],
            "1 note(s) are never released",
        ),
        (f"00 b0 0a 80 00 c0 ff {C}", [(60, 0, 0.5)], "2 event(s) other than notes"),
        (f"{C.replace('60', '30')} 00 ff 01 00", [(60, 0, 0.25)], ""),
    ],
    ids=["end-of-track", "all-notes-off", "lost-release", "bad-byte", "plain"],
)
def test_faults_of_real_files(read, caplog, track, expected, warning):
    assert read(smf(track)) == expected
    assert warning in caplog.text if warning else not caplog.text


def test_a_doubled_note_is_one_event(read, caplog):
    assert read(smf(C, "00 91 3c 7f 30 3c 00")) == [(60, 0, 0.5)]
    assert "1 event(s) repeat" in caplog.text


def test_drums_have_their_own_labels_and_go_back_to_channel_10(tmp_path):
    (tmp_path / "a.mid").write_bytes(smf(C, "00 99 3c 7f 60 3c 00"))
    events = mae.read_events(tmp_path / "a.mid")
    assert [event.label for event in events] == ["60", "drum 60"]
    messages = mido.MidiFile(file=io.BytesIO(midi_bytes(events)))
    assert [(m.channel, m.note) for m in messages if m.type == "note_on"] == [(0, 60), (9, 60)]


def test_the_limit_counts_all_tracks(read, monkeypatch):
    monkeypatch.setattr("mae_cli._util.limits.EVENTS", 2)
    with pytest.raises(mae.InputError, match="track 3: more than 2 notes"):
        read(smf(C, D, C))
    assert read(smf(C, D, C), track=2) == [(62, 0, 0.5)]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (smf(C, kind=3), "byte 8: the header's"),
        (riff(smf(C, division=0)), "byte 38: the header's"),
        (smf(C, division=0xE700), "byte 8: the header's"),
        (smf(C)[:13], "no MThd header"),
        (smf(C)[:14], "found 0 of 1 tracks"),
        (smf(C, D)[:-3], "track 2: the file is cut short by 3 bytes"),
        (smf("80 80 80 80 00"), "track 1, byte 26: a number is longer"),
        (smf("00 ff 51 03 00 00 00"), "a tempo is zero"),
        (smf("00 90 3c 80"), "a data byte is above 127"),
        (smf("00 7f 3c"), "data comes before any status"),
    ],
    ids=range(10),
)
def test_a_fault_is_placed(read, data, message):
    with pytest.raises(mae.InputError, match=message):
        read(data)


@pytest.mark.parametrize(
    ("data", "seconds"),
    [
        (smf(C, division=0xE3FF), 96 * 1001 / 30_000 / 255),
        (smf(C, division=0xE201), 96 / 30),
        (smf(C, division=0x100), 96 / 512),
        (smf("00 90 3c 7f 81 80 80 01 3c 00", division=0x7FFF), (2**21 + 1) / 65_534),
        (smf(f"00 f1 01 00 f2 01 01 00 f3 01 00 f6 00 d0 01 00 f7 01 00 {C}"), 0.5),
        (smf(C, "10 ff 51 03 0f 42 40 20 ff 51 03 1e 84 80"), (8 + 32 + 96) / 96),
        *((smf(f"00 90 3c 7f 60 b0 {n:x} 00 60 b0 07 00"), 0.5) for n in (120, *range(123, 128))),
        *((smf(f"00 90 3c 7f 60 b0 {n:x} 00 60 b0 07 00"), 1) for n in (119, 121, 122)),
    ],
    ids=range(15),
)
def test_the_length_of_a_note(read, data, seconds):
    assert read(data) == [(60, 0, round(seconds, 6))]


def test_the_limit_on_notes_is_for_all_tracks_together(read, monkeypatch):
    monkeypatch.setattr("mae_cli._util.limits.EVENTS", 2)
    assert len(read(smf(C, D))) == 2
    assert len(read(smf(C, D, C), track=3)) == 1
    with pytest.raises(mae.InputError, match="track 3: more than 2 notes"):
        read(smf(C, D, C))
