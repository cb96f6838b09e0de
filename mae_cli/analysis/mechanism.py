"""Why a note played, or did not: one γ cell and its S cells, simulated again from the seed."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mae_cli._util.arrays import Floats, Floats32, Ints
from mae_cli._util.workers import Workers
from mae_cli.config.experiment import ModelConfig
from mae_cli.inputs.sequence import Event
from mae_cli.model.cells.gamma_layer import probed_nodes
from mae_cli.model.clock.base import Trajectory
from mae_cli.model.controls import Jitter
from mae_cli.model.engine.arguments import Nodes
from mae_cli.model.network import Network, Playback
from mae_cli.model.play import ColumnPlay, played_column, trial_trajectory, wired_segments
from mae_cli.model.spikes import Trains

CLOSE_S = 0.5  # of playback, in which single spikes can be seen
WIDE_FIELDS = 0.6  # the wide view reaches this many field widths to each side of the note
WIDE_SAMPLES, SPAN_SAMPLES = 60, 300


@dataclass(frozen=True, eq=False)
class CloseView:
    """Times are playback seconds."""

    theta_s: Floats
    s_times_s: Floats
    s_rows: Ints  # positions among the γ cell's S cells
    times_s: Floats
    gamma_mv: Floats32
    gamma_times_s: Floats


@dataclass(frozen=True, eq=False)
class Explanation:
    node: int
    wide_s: Floats
    rates: Floats32  # S cells by wide times: the rate of each one's P cell
    currents: Floats
    played: CloseView
    jittered: CloseView


def explain(
    playback: Playback, trial: int, notes: list[Event], span_s: tuple[float, float] | None = None
) -> list[Explanation | None]:
    """Why each of some notes played, or None for a note whose label has no synapses.

    Given a span of playback time, the wide view and the close ones all cover that.
    """
    network, config = playback.network, playback.network.config
    whole = trial_trajectory(network, trial)
    segments = wired_segments(network, whole)
    chosen = [_node_for(playback, trial, whole, note) for note in notes]
    nodes = np.array([found[0] for found in chosen if found], np.int64)
    # A control or a lesion draws its randomness over a whole column, which must then be simulated.
    undisturbed = config.playback.control is None and not config.damage.harms

    @lru_cache(maxsize=1)
    def play(segment: Trajectory, column: int) -> tuple[ColumnPlay, Trains]:
        """The column as it was scored, and its S spikes once they are jittered too."""
        here = nodes[network.wiring.node_column[nodes] == column].tolist()
        cells = np.unique(np.concatenate([_cells(network, node) for node in here]))
        only = cells if undisturbed else None
        played = ColumnPlay(network, segment, trial, column, Workers(), only)
        if any(isinstance(control, Jitter) for control in played.controls):
            return played, played.s
        return played, played.controlled(Jitter(config=config), played.s)

    found: list[Explanation | None] = [None] * len(notes)
    # The order of the nodes is that of their columns, so that one is simulated at a time.
    for node, moment_s, number in sorted((*found, n) for n, found in enumerate(chosen) if found):
        column = int(network.wiring.node_column[node])
        step = int(_steps(config, whole, np.array(moment_s)))
        segment = min(segments, key=lambda own: max(own.first - step, step - own.first - own.steps))
        wide_s = _wide_times(config, whole, moment_s)
        close_s = (moment_s - CLOSE_S / 2, moment_s + CLOSE_S / 2)
        if span_s:
            wide_s, close_s = np.linspace(*span_s, SPAN_SAMPLES), span_s
        played, jittered = play(segment, column)
        one_node = played.nodes.only(np.array([node - network.wiring.column(column)[0]]))
        cells = np.sort(one_node.cells).astype(np.int64)[:, None]
        steps = _steps(config, whole, wide_s)
        rates = whole.rate(played.column.units(cells), steps)
        currents = played.column.currents(whole, cells, steps)
        views = (_close_view(played, one_node, s, close_s) for s in (played.s, jittered))
        found[number] = Explanation(node, wide_s, rates, currents, *views)
    return found


def _steps(config: ModelConfig, trajectory: Trajectory, times_s: Floats) -> Ints:
    return trajectory.lead_in + np.rint(1000 * times_s / config.dt_ms).astype(np.int64)


def _cells(network: Network, node: int) -> Ints:
    first, end = network.wiring.node_start[node : node + 2]
    return network.wiring.s_cell[first:end].astype(np.int64)


def _wide_times(config: ModelConfig, whole: Trajectory, moment_s: float) -> Floats:
    field_s = config.clock.field_width_s if whole.dial.local else whole.dial.extent_s / 2
    reach_s = max(WIDE_FIELDS * field_s / abs(whole.speed), CLOSE_S / 2)
    return moment_s + np.linspace(-reach_s, reach_s, WIDE_SAMPLES)


def _node_for(
    playback: Playback, trial: int, whole: Trajectory, note: Event
) -> tuple[int, float] | None:
    """A γ node of the note's label, and the moment at which to look at it.

    It is the busiest during the note, in the first column that fired. If none fired, it is the
    one whose S cells' currents came nearest to being equal.
    """
    network, (nodes, times_s) = playback.network, playback.spikes_of(note, trial)
    wiring, label = network.wiring, network.labels.index(note.label)
    if nodes.size:
        fired = nodes[wiring.node_column[nodes] == wiring.node_column[nodes.min()]]
        numbers, counts = np.unique(fired, return_counts=True)
        node = int(numbers[counts.argmax()])
        return node, float(np.median(times_s[nodes == node]))
    its_nodes = np.flatnonzero(wiring.node_label == label)
    its_nodes = its_nodes[wiring.node_start[its_nodes + 1] > wiring.node_start[its_nodes]]
    if not its_nodes.size:
        return None
    moment_s, column = note.onset + note.duration / 2, int(wiring.node_column[its_nodes[0]])
    layer = played_column(network.config, whole.dial, column)
    step = _steps(network.config, whole, np.array(moment_s))

    def equality(node: int) -> float:
        currents = layer.currents(whole, _cells(network, node), step)
        return float(currents.mean() - currents.std())

    return max(its_nodes[wiring.node_column[its_nodes] == column].tolist(), key=equality), moment_s


def _close_view(
    played: ColumnPlay, one_node: Nodes, spikes: Trains, span_s: tuple[float, float]
) -> CloseView:
    config, trajectory = played.config, played.trajectory
    bounds = _steps(config, trajectory, np.array(span_s))
    steps = trajectory.steps
    first, end = np.clip(bounds, [0, 2], [steps - 2, steps]).tolist()
    s = spikes.only(one_node.cells)
    fired, mv = probed_nodes(config, one_node, s, steps)
    gamma, near = fired.steps, (s.steps >= first) & (s.steps < end)

    seconds = trajectory.seconds
    pulses = played.common.theta_ms / config.dt_ms
    return CloseView(
        seconds(pulses[(pulses >= first) & (pulses < end)]),
        seconds(s.steps[near]),
        np.searchsorted(s.ids, s.owners()[near]),
        seconds(np.arange(first, end)),
        mv[first:end, 0].copy(),
        seconds(gamma[(gamma >= first) & (gamma < end)]),
    )
