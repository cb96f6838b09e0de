"""The currents that events and signals give the learning γ cells."""

import numpy as np
import pytest

from mae_cli import Dial, Event, Stream
from mae_cli._util.workers import Workers
from mae_cli.inputs.sequence import Signals
from mae_cli.model.cells.rhythms import no_input
from mae_cli.model.learning.exposure import listen, sense, sense_signals
from tests.helpers.staged import config_of, table_of

DIAL = Dial(1.0, first_s=0.0, unit_s=1.0, units=1, reach_s=1.0, local=True)
# Rows are 2 ms long, and the sequence's time 0 is row 50.
PASS = table_of(DIAL, [[0]], lead_in=1000, steps=12_010)


def heard(events, **sensory):
    events = tuple(Event(*event) for event in events)
    return sense(config_of({"sensory": sensory}), events, ("a", "b"), PASS)


def rows_of(*spans):
    currents = np.zeros(601)
    for first, end, current in spans:
        currents[first:end] = current
    return pytest.approx(currents)


def test_an_event_gives_its_label_a_current_for_its_duration():
    events = [("b", 0.0, 0.3, 0.25), ("a", 0.2011, 0.02, 1.0), ("b", 0.5, 0.2, 0.5)]
    found = heard(events, min_duration_ms=60, max_intensity=0.75)
    assert found.currents[:, 0] == rows_of((150, 180, 0.55))
    assert found.currents[:, 1] == rows_of((50, 200, 0.35), (300, 400, 0.45))
    assert [own.tolist() for own in found.onsets] == [[3000], [1000, 6000]]


@pytest.mark.parametrize(
    ("restrike_ms", "first", "second"), [(0, 150, 190), (30, 135, 175), (150, 100, 170)]
)
def test_a_note_is_released_before_it_is_struck_again_but_keeps_half(restrike_ms, first, second):
    events = [("a", 0.0, 0.2, 0.5), ("a", 0.2, 0.08, 1.0), ("a", 0.28, 0.1, 0.25)]
    found = heard(events, restrike_ms=restrike_ms).currents[:, 0]
    assert found == rows_of((50, first, 0.45), (150, second, 0.65), (190, 240, 0.35))


def test_a_signal_is_read_in_the_middle_of_each_row():
    times_s = np.linspace(0, 1, 101)
    signals = Signals(("up", "down"), times_s, np.column_stack([5 + 10 * times_s, -times_s]))
    found = sense_signals(config_of(), signals, PASS)
    shares = (np.arange(500) + 0.5) / 500
    assert found.currents[50:550] == pytest.approx(
        0.25 + 0.4 * np.column_stack([shares, 1 - shares])
    )
    assert found.currents.shape == (601, 2)
    assert not found.currents[[0, -1]].any()
    assert [own.size for own in found.onsets] == [0, 0]


def test_a_learning_gamma_cell_fires_as_an_s_cell_would_at_its_current():
    config = config_of({"s_cells.noise_mv": 0})
    trains = listen(config, heard([("b", 0.2, 0.5, 0.5)]), no_input(12_010), Stream(0), Workers())
    assert not trains.of(0).size
    assert 3000 < trains.of(1)[0] < trains.of(1)[-1] < 8000
    interval_ms = 2 + 15 * np.log((17 + 19 * 0.45) / (17 + 19 * 0.45 - 20))
    assert np.diff(trains.of(1)).mean() / 10 == pytest.approx(interval_ms, abs=0.13)


def test_without_the_bias_a_cell_rests_between_its_notes():
    found = heard([("a", 0.0, 0.2, 0.5)], bias_between_notes=False).currents[:, 0]
    s = config_of().s_cells
    assert s.bias_mv + s.drive_mv * found[[0, -1]] == pytest.approx([0, 0], abs=1e-5)
    assert found[50:150] == pytest.approx(0.45)
