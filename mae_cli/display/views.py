"""What both the figure and the page draw, in playback seconds."""

from dataclasses import dataclass, replace

import numpy as np

from mae_cli._util.arrays import Flags, Floats, Ints
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.analysis.decoding import decode, decode_signals
from mae_cli.analysis.matching import expected_notes, expected_signals
from mae_cli.analysis.traces import InputCurrents
from mae_cli.config.components import NotInstalledError
from mae_cli.inputs.sequence import Events, Signals, length, scaled
from mae_cli.model.cells.decoder import Trace, playback_trace
from mae_cli.model.network import Network, Trial
from mae_cli.storage.run import Run

MOST_SPIKES = 130_000  # of each layer; beyond this, a share of the cells is drawn


@dataclass(frozen=True, eq=False)
class View:
    labels: tuple[str, ...]
    expected: Events
    decoded: Events
    span_s: float
    gamma_s: Floats
    gamma_label: Ints
    gamma_column: Ints
    s_s: Floats
    s_height: Floats  # what sorts the raster: each spike's cell's input at that moment
    s_axis: str
    theta_s: Floats
    trace: Trace
    # The target and the replay, from 0 to 1 over each channel's range. Then there are no notes.
    signals: tuple[Signals, Signals] | None


def view_of(run: Run, trial: int, workers: Workers) -> View:
    playback = run.played(trial)
    network, record = playback.network, playback.trials[trial]
    expected, signals = expected_notes(playback, run.target), scaled_signals(run, trial)
    decoded = Events() if signals else decode(playback, trial)
    gamma, s = (_thinned(spikes.ids) for spikes in (record.gamma, record.s))
    nodes, s_ms = record.gamma.ids[gamma], record.s.times_ms[s]
    return View(
        network.labels,
        expected,
        decoded,
        max(length(expected), length(decoded), playback.path.duration_s),
        record.seconds(record.gamma.times_ms[gamma]),
        network.wiring.node_label[nodes],
        network.wiring.node_column[nodes],
        record.seconds(s_ms),
        *_heights(network, record, record.s.ids[s], s_ms),
        record.seconds(record.theta_ms),
        playback_trace(playback, trial, workers),
        signals,
    )


def scaled_signals(run: Run, trial: int) -> tuple[Signals, Signals] | None:
    """The target and the replay, from 0 to 1 over each channel's range. None for notes."""
    if not run.signals:
        return None
    playback = run.played(trial)
    target = expected_signals(playback, run.signals).among(playback.network.labels)
    replay = decode_signals(playback, trial)
    return _scaled(target, playback.network), _scaled(replay, playback.network)


def _scaled(signals: Signals, network: Network) -> Signals:
    assert network.ranges is not None
    return replace(signals, values=scaled(signals.values, network.ranges))


def _heights(network: Network, record: Trial, ids: Ints, times_ms: Floats) -> tuple[Floats, str]:
    try:
        return InputCurrents.of(network, record).currents(ids, times_ms), "input current"
    except NotInstalledError:  # without its clock, a run's currents are unknown
        return ids.astype(float), "cell"


def _thinned(ids: Ints) -> Flags:
    cells = np.arange(ids.max(initial=0) + 1)
    return (Stream(0).uniform(cells, 0, 1) * ids.size < MOST_SPIKES)[ids]
