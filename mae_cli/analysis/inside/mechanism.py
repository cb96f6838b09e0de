"""Why a note played, or did not: one γ cell and its S cells, simulated again from the seed."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Floats, Ints
from mae_cli._util.workers import Workers
from mae_cli.config.base import FrozenValues
from mae_cli.config.experiment import ModelConfig
from mae_cli.inputs.sequence import Event
from mae_cli.model.cells.gamma_layer import perform
from mae_cli.model.clock.trajectory import Trajectory
from mae_cli.model.network import Network, Playback
from mae_cli.model.play import ColumnPlay, played_column, trial_trajectory, wired_segments

CLOSE_S = 0.5  # of playback, in which single spikes can be seen
WIDE_FIELDS = 0.6  # the wide view reaches this many field widths to each side of the note
WIDE_SAMPLES = 60


@dataclass(frozen=True, eq=False)
class CloseView:
    """Times are playback seconds."""

    theta_s: Floats
    s_times_s: Floats
    s_rows: Ints  # positions among the γ cell's S cells
    times_s: Floats
    gamma_mv: NDArray[np.float32]
    gamma_times_s: Floats


@dataclass(frozen=True, eq=False)
class Explanation:
    node: int
    wide_s: Floats
    rates: NDArray[np.float32]  # S cells by wide times: the rate of each one's P cell
    currents: Floats
    played: CloseView
    jittered: CloseView


def explain(playback: Playback, trial: int, notes: list[Event]) -> list[Explanation | None]:
    """Why each of some notes played, or None for a note whose label has no synapses."""
    network, config = playback.network, playback.network.config
    whole, jittered = trial_trajectory(network, trial), _under_jitter(network)
    segments = wired_segments(network, whole)
    chosen = [_node_for(playback, trial, whole, note) for note in notes]
    nodes = np.array([found[0] for found in chosen if found], np.int64)
    # A control or a lesion draws its randomness over a whole column, which must then be simulated.
    undisturbed = config.playback.control is None and not config.damage.harms

    @lru_cache(maxsize=1)
    def plays(segment: Trajectory, column: int) -> tuple[ColumnPlay, ColumnPlay]:
        here = nodes[network.wiring.node_column[nodes] == column].tolist()
        cells = np.unique(np.concatenate([_cells(network, node) for node in here]))
        arguments = (segment, trial, column, Workers(), cells if undisturbed else None)
        return ColumnPlay(network, *arguments), ColumnPlay(jittered, *arguments)

    found: list[Explanation | None] = [None] * len(notes)
    # The order of the nodes is that of their columns, so that one is simulated at a time.
    for node, moment_s, number in sorted((*found, n) for n, found in enumerate(chosen) if found):
        column = int(network.wiring.node_column[node])
        step = int(_steps(config, whole, np.array(moment_s)))
        segment = min(
            segments, key=lambda near: max(near.first - step, step - near.first - near.steps)
        )
        wide_s, cells = _wide_times(config, whole, moment_s), _cells(network, node)
        layer, steps = played_column(config, whole.dial, column), _steps(config, whole, wide_s)
        found[number] = Explanation(
            node,
            wide_s,
            whole.rate(layer.units(cells[:, None]), steps),
            layer.currents(whole, cells[:, None], steps),
            *(_close_view(played, node, moment_s) for played in plays(segment, column)),
        )
    return found


def _under_jitter(network: Network) -> Network:
    settings = network.config.playback.model_copy(
        update={"control": "jitter", "parameters": FrozenValues()}
    )
    return replace(network, config=network.config.model_copy(update={"playback": settings}))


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
    network, record = playback.network, playback.trials[trial]
    wiring, label = network.wiring, network.labels.index(note.label)
    bounds_ms = record.lead_in_ms + 1000 * np.array([note.onset, note.end])
    during = slice(*np.searchsorted(record.gamma.times_ms, bounds_ms))
    nodes, times_s = record.gamma.ids[during], record.seconds(record.gamma.times_ms[during])
    fired = nodes[wiring.node_label[nodes] == label]
    if fired.size:
        fired = fired[wiring.node_column[fired] == wiring.node_column[fired.min()]]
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


def _close_view(played: ColumnPlay, node: int, moment_s: float) -> CloseView:
    config, trajectory = played.config, played.trajectory
    bounds = _steps(config, trajectory, moment_s + np.array([-CLOSE_S, CLOSE_S]) / 2)
    steps = trajectory.steps
    first, end = np.clip(bounds, [0, 2], [steps - 2, steps]).tolist()
    one_node = played.nodes.only(np.array([node - played.network.wiring.column(played.index)[0]]))
    s, probe = played.s.only(one_node.cells), np.zeros((steps, 1), np.float32)
    gamma = perform(config, one_node, s, steps, Workers(), probe).steps
    near = (s.steps >= first) & (s.steps < end)

    seconds = trajectory.seconds
    pulses = played.common.theta_ms / config.dt_ms
    return CloseView(
        seconds(pulses[(pulses >= first) & (pulses < end)]),
        seconds(s.steps[near]),
        np.searchsorted(s.ids, s.owners()[near]),
        seconds(np.arange(first, end)),
        probe[first:end, 0].copy(),
        seconds(gamma[(gamma >= first) & (gamma < end)]),
    )
