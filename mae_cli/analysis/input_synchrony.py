"""How closely the spikes that reach one γ cell coincide, while its note is due."""

import numpy as np

from mae_cli._util.arrays import gathered, ranges_from
from mae_cli.inputs.sequence import Events
from mae_cli.model.network import Playback, Trial
from mae_cli.model.spikes import parted_keys, spike_keys

TOGETHER_MS, NEAR_MS = 2.0, 10.0  # NEAR_MS is shorter than the interval between two volleys
MOST_NOTES = 40  # of a longer sequence, these many are taken evenly
LONGEST_MS = 2000.0  # of a longer note or signal, this much is taken from its middle


def input_synchrony(playback: Playback, record: Trial, expected: Events) -> float | None:
    """1 if inputs that are near in time always coincide, and 0 if they do so only by chance.

    It pairs the spikes that reach one node of the first column. None if none was recorded.
    """
    network, config = playback.network, playback.network.config
    _, starts, cells = network.wiring.column(0)
    node_label = network.wiring.node_label[: starts.size - 1]
    reaches = [int(ms / config.dt_ms) for ms in (TOGETHER_MS, NEAR_MS)]
    pairs = np.zeros(len(reaches))
    for note in expected[:: 1 + len(expected) // (MOST_NOTES + 1)]:
        middle_ms = record.lead_in_ms + 500 * (note.onset + note.end)
        half_ms = min(1000 * note.duration, LONGEST_MS) / 2
        span_ms = [middle_ms - half_ms, middle_ms + half_ms]
        during = slice(*np.searchsorted(record.s.times_ms, span_ms))
        steps = np.rint(record.s.times_ms[during] / config.dt_ms).astype(np.int64)
        fired, steps = parted_keys(np.sort(spike_keys(record.s.ids[during], steps)))
        nodes = np.flatnonzero(node_label == network.labels.index(note.label))
        node_starts, inputs = gathered(starts, cells, nodes)
        first, end = (np.searchsorted(fired, inputs, side) for side in ("left", "right"))
        counts = end - first  # of each synapse's spikes
        targets = np.repeat(np.repeat(nodes, np.diff(node_starts)), counts)
        keys = np.sort(spike_keys(targets, steps[ranges_from(first, counts)]))
        later = np.arange(1, keys.size + 1)
        pairs += [np.sum(np.searchsorted(keys, keys + reach, "right") - later) for reach in reaches]
    if not pairs[1]:
        return None
    chance = (2 * reaches[0] + 1) / (2 * reaches[1] + 1)
    return float((pairs[0] / pairs[1] - chance) / (1 - chance))
