"""What the report's script is given unpacks to the run's own numbers."""

import base64
from types import SimpleNamespace

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util.workers import Workers
from mae_cli.analysis.matching import NoteMatch, note_matches
from mae_cli.analysis.mechanism import explain
from mae_cli.display import page as packing
from mae_cli.display import replay_data
from mae_cli.display.views import view_of
from mae_cli.inputs.sequence import Signals
from mae_cli.model.clock.path import ClockPath
from tests.helpers.snapshots import brief
from tests.helpers.staged import staged, trial_of


def unpacked(text, dtype="<f4"):
    return np.frombuffer(base64.b64decode(text), dtype)


def assert_levels(text, shares):
    np.testing.assert_allclose(unpacked(text, "u1") / 254, np.ravel(shares), atol=0.51 / 254)


@pytest.fixture(scope="module")
def data(played):
    return packing.page_data(played, 0, Workers(), [3])


def test_spikes_notes_and_the_trace(played, data):
    view, gamma = view_of(played, 0, Workers()), mae.spikes(played, "gamma")
    assert unpacked(data["gamma"]["times"]) == pytest.approx(gamma["time"], abs=1e-6)
    assert [data["labels"][n] for n in unpacked(data["gamma"]["rows"], "<u2")] == list(
        gamma["label"]
    )
    assert unpacked(data["s"]["times"]).size == played.playback.trials[0].s.ids.size
    low, high = data["s"]["range"]
    assert (low, high) == pytest.approx((view.s_height.min(), view.s_height.max()), abs=0.002)
    assert_levels(data["s"]["levels"], (view.s_height - low) / (high - low))
    assert data["s"]["axis"] == "current"
    heard = unpacked(data["notes"]["heard"]).reshape(-1, 3)
    known = [(note.onset, note.end, note.intensity) for note in played.target]
    assert heard[np.isfinite(heard[:, 0])] == pytest.approx(np.array(known))
    trace = data["trace"]
    assert_levels(trace["levels"], view.trace.rates_hz / view.trace.rates_hz.max())
    times_s = trace["first"] + trace["step"] * np.arange(view.trace.times_s.size)
    assert times_s == pytest.approx(view.trace.times_s)


def test_a_long_trace_is_thinned(played, monkeypatch):
    view = view_of(played, 0, Workers())
    monkeypatch.setattr(packing, "MOST_TRACE_VALUES", view.trace.rates_hz.size // 2 - 1)
    assert packing._trace(view)["step"] == pytest.approx(3 * np.diff(view.trace.times_s)[0])


@pytest.mark.parametrize(("most", "stride"), [(30, 1), (29, 2), (10, 3)])
def test_the_panels_of_one_note(played, monkeypatch, most, stride):
    monkeypatch.setattr(replay_data, "MOST_LINES", most)
    [own] = explain(played.playback, 0, [note_matches(played.playback, played.target, 0)[3].note])
    why = replay_data._why(own)
    assert (why["cells"], why["wide"]) == (30, [own.wide_s[0], own.wide_s[-1], own.wide_s.size])
    for name in ("rates", "currents"):
        values = getattr(own, name)
        assert why[name]["top"] == pytest.approx(max(values.max(), 1))
        assert_levels(why[name]["levels"], values[::stride] / why[name]["top"])
    close, (first_s, last_s) = why["played"], own.played.times_s[[0, -1]]
    assert close["window"] == [first_s, last_s]
    for key, name in (("theta", "theta_s"), ("times", "s_times_s"), ("fired", "gamma_times_s")):
        assert first_s + unpacked(close[key]) == pytest.approx(getattr(own.played, name), abs=1e-6)
    assert unpacked(close["mv"], "<i2") / 100 == pytest.approx(own.played.gamma_mv, abs=0.0051)


def test_signals_keep_their_gaps_and_are_explained_at_their_peaks(monkeypatch):
    values = np.array([[4, 0], [0, 1], [np.nan, 2], [1, 8.0]])
    signals = Signals(("a", "b"), np.arange(4) / 2, values)
    assert [(row.note.onset, row.note.end) for row in replay_data._peaks(signals)] == [
        (0, 0.1),
        pytest.approx((1.45, 1.55)),
    ]
    monkeypatch.setattr(replay_data, "MOST_SIGNAL_VALUES", 7)
    packed = replay_data._signals(Signals(signals.channels, signals.times_s, values / [4, 8]))
    assert unpacked(packed["times"]).tolist() == [0, 1]
    assert unpacked(packed["levels"], "u1").tolist() == [254, 255, 0, 64]


def test_only_a_note_that_exists_is_explained():
    assert packing._checked([0, 4], 5) == [0, 4]
    for number in (-1, 5):
        with pytest.raises(mae.InputError, match="has 0 to 4"):
            packing._checked([number], 5)


def in_brief(value):
    """Packed arrays are given by their sizes, as other tests unpack them."""
    if isinstance(value, dict):
        return {key: in_brief(own) for key, own in value.items()}
    if isinstance(value, str) and len(value) > 20:
        return len(value)
    return np.array(value) if isinstance(value, list) else value


@pytest.mark.parametrize("tempo", [None, [(0, 1), (2, 3)]])
def test_all_that_the_script_is_given(learned, tempo, snapshot):
    run = mae.play(learned, reverse=not tempo, settings={"playback.tempo": tempo})
    data = packing.page_data(run, 0, Workers(), None)
    data["why"] = data["why"][1]
    snapshot(f"{key}: {brief(own)}" for key, own in in_brief(data).items())


def test_the_notes_that_are_explained_are_spread_over_the_piece():
    note = mae.Event("a", 0, 1)
    assert packing._chosen([NoteMatch(note, note)] * 36) == list(range(0, 36, 3))


@pytest.mark.parametrize(
    ("options", "known"),
    [
        ({"reverse": True}, [2, 1, 0]),
        ({"start": 1.2}, [1, 2]),
        ({"tempo": [(0, 1), (1.8, 1), (1.8, -1)]}, [0, 1, 1, 0]),
    ],
)
def test_each_note_that_is_due_knows_its_original(options, known):
    learned = mae.learn([("a", n, 0.5) for n in range(3)], designed=True)
    replay = replay_data.Replay.of(mae.play(learned, **options), 0)
    assert [n for n in replay.originals() if n != replay_data.NO_ORIGINAL] == known


A = mae.Event("a", 1, 0.5)


@pytest.mark.parametrize(
    ("target", "played", "words"),
    [
        ([A], [mae.Event("a", 1.2, 0.3)], ["began 200 ms late"] * 2),
        ([A], [A, mae.Event("a", 3, 0.25)], ["", "No note of this label was due here"]),
        (
            [A, mae.Event("a", 1.5, 0.5)],
            [mae.Event("a", 1, 1)],
            ["", "2 notes of this label merged"],
        ),
        (
            [mae.Event("a", 1, 2)],
            [A, mae.Event("a", 2.5, 0.5)],
            ["", "were read as more than one"],
        ),
        ([A], trial_of({0: [1.2]}), ["fired 1 spike(s) here, which were not read"]),
        ([A], trial_of(), ["No γ cell of its label fired here"]),
    ],
)
def test_the_account_of_a_fault(target, played, words):
    replay = replay_data.Replay.of(staged(target, played, settings={"notes.min_spikes": 2}), 0)
    accounts = [panel["account"] for panel in replay.panels(range(len(replay.rows))).values()]
    assert [bool(account) for account in accounts] == [bool(known) for known in words]
    assert all(known in account for known, account in zip(words, accounts, strict=True))


@pytest.mark.parametrize(("seconds", "bit_rate"), [(1, 64_000), (300, 32_000), (2000, 8_000)])
def test_a_longer_recording_gets_a_lower_bit_rate(seconds, bit_rate, monkeypatch):
    monkeypatch.setattr(packing, "mp3_bytes", lambda *given: str(given[2]).encode())
    assert int(base64.b64decode(packing._recording(np.zeros(50 * seconds), 50))) == bit_rate


@pytest.mark.parametrize(
    ("counts", "shown"),
    [((40, 40, 40), (4, 4, 4)), ((1, 40, 41), (1, 5, 6)), ((0, 2, 40), (0, 2, 10))],
)
def test_missed_notes_extra_ones_and_hits_share_twelve_panels(counts, shown):
    note = mae.Event("a", 0, 1)
    kinds = (NoteMatch(note, None), NoteMatch(None, note), NoteMatch(note, note))
    rows = [kind for kind, count in zip(kinds, counts, strict=True) for _ in range(count)]
    statuses = [rows[number].status for number in packing._chosen(rows)]
    assert tuple(map(statuses.count, ("missed", "extra", "hit"))) == shown


@pytest.mark.parametrize("pairs_at_once", [2, 1000])
def test_a_passage_is_due_to_the_nearest_note_that_holds_it(pairs_at_once, monkeypatch):
    monkeypatch.setattr(replay_data, "PAIRS_AT_ONCE", pairs_at_once)
    target = [mae.Event("a", *span) for span in ((1, 9), (2, 2), (5, 2), (12, 1), (15, 1))]
    passages = [(2, 2), (5.5, 1), (3, 3), (13.2, 0.5), (14.3, 0.5), (1, 9)]
    rows = [NoteMatch(mae.Event("a", *span), None) for span in passages]
    replay = replay_data.Replay(staged(target, target), 0, rows, None)
    assert replay.originals().tolist() == [1, 2, 0, 3, 4, 0]


def test_on_a_slower_band_the_original_lags_by_the_ratio_of_lengths():
    network, path = SimpleNamespace(band_ratio=1.25), ClockPath.steady(10.0, 2.0)
    playback = SimpleNamespace(network=network, path=path)
    replay = replay_data.Replay(SimpleNamespace(played=lambda: playback), 0, [], None)
    assert replay.original_s(2.5) == 4
    assert replay_data._path(playback) == [(0, 0), (5, 8)]
