"""What learning and playback produce. Nothing here needs numba, so analysis starts quickly."""

from dataclasses import dataclass, field

import numpy as np

from mae_cli._util.arrays import Floats, Ints
from mae_cli._util.workers import lazy
from mae_cli.config.experiment import ModelConfig
from mae_cli.inputs.sequence import Event
from mae_cli.inputs.spikes.clock_fit import RecordedRates
from mae_cli.model.clock.base import Trajectory
from mae_cli.model.clock.path import ClockPath
from mae_cli.model.spikes import Spikes
from mae_cli.model.wiring import Wiring


@dataclass(frozen=True, eq=False)
class RateCurve:
    """A neuron's typical interval at each steady current; infinite where it does not fire."""

    currents: Floats
    intervals_ms: Floats
    silent_below: float  # a current

    def current_at(self, interval_ms: Floats) -> Floats:
        """An interval that is too long for any current gives minus infinity."""
        shortest_ms = np.minimum.accumulate(self.intervals_ms)
        known = np.isfinite(shortest_ms)
        # Intervals are whole steps, so a run of currents may share one. Its middle stands for it.
        each_ms, run = np.unique(shortest_ms[known], return_inverse=True)
        if not each_ms.size:
            return np.full(np.shape(interval_ms), np.nan)
        middles = np.bincount(run, self.currents[known]) / np.bincount(run)
        return np.interp(interval_ms, each_ms, middles, right=-np.inf)


@dataclass(frozen=True, eq=False)
class Network:
    """All that playback and decoding may know. It holds no event, spike or epoch of learning."""

    config: ModelConfig
    wiring: Wiring
    extent_s: float
    labels: tuple[str, ...]
    recorded: RecordedRates | None = None  # a recorded clock's
    ranges: Floats | None = None  # for signals: each label's lowest and highest value
    curve: RateCurve | None = None  # in a playback, that of a neuron with no closed form

    def __post_init__(self) -> None:
        if type(self.config) is not ModelConfig:
            raise TypeError("a Network takes a ModelConfig, which has no sequence")

    @property
    def band_ratio(self) -> float:
        """How much longer the recorded trials of playback are than those of learning."""
        recorded, settings = self.recorded, self.config.clock.recorded
        if recorded is None or recorded.lengths_s is None or settings.replay_on == "learning":
            return 1.0
        learning_s, playback_s = recorded.lengths_s
        return float(playback_s[settings.played_band] / learning_s[settings.learned_band])

    def path(self, factor: float = 1.0) -> ClockPath:
        """The path that the config asks for, with every speed times `factor`."""
        return ClockPath.asked(self.config.playback, self.extent_s, factor, self.band_ratio)


@dataclass(frozen=True, eq=False)
class Trial:
    """One pass of the clock."""

    gamma: Spikes
    s: Spikes  # those of the first column that `record` asks for
    theta_ms: Floats  # the first column's pulses
    lead_in_ms: float  # simulated time before playback time 0
    duration_ms: float
    asked_speed: float  # negative in reverse
    clock_speed: float  # as measured on the clock
    replay: int | None = None  # its number in a playback; None for the learning trial

    def seconds(self, times_ms: Floats) -> Floats:
        """Simulation times as playback times."""
        return (times_ms - self.lead_in_ms) / 1000


@dataclass(frozen=True, eq=False)
class Playback:
    """A network and its replays: the decoder's whole input."""

    network: Network
    trials: tuple[Trial, ...]

    @lazy
    def path(self) -> ClockPath:
        """The path that was asked for, with no trial's own speed or drift."""
        return self.network.path()

    def spikes_of(self, note: Event, trial: int) -> tuple[Ints, Floats]:
        """The nodes and the playback times of the γ spikes that a note's label fires during it."""
        record, network = self.trials[trial], self.network
        bounds_ms = record.lead_in_ms + 1000 * np.array([note.onset, note.end])
        during = slice(*np.searchsorted(record.gamma.times_ms, bounds_ms))
        nodes, times_s = record.gamma.ids[during], record.seconds(record.gamma.times_ms[during])
        of_label = network.wiring.node_label[nodes] == network.labels.index(note.label)
        return nodes[of_label], times_s[of_label]


@dataclass(frozen=True, eq=False)
class ColumnSpikes:
    """One column's spikes in one segment, timed from its start. S and theta are the first's."""

    segment: Trajectory
    gamma: Spikes
    s: Spikes = field(default_factory=lambda: Spikes(np.empty(0), np.empty(0, np.int64)))
    theta_ms: Floats = field(default_factory=lambda: np.empty(0))


def trial_of(
    config: ModelConfig, whole: Trajectory, parts: list[ColumnSpikes], replay: int | None = None
) -> Trial:
    dt = config.dt_ms
    gamma, s, theta_ms = [], [], []
    for part in parts:
        start_ms = part.segment.first * dt
        gamma.append(Spikes(part.gamma.times_ms + start_ms, part.gamma.ids))
        if part.s.ids.size:
            s.append(Spikes(part.s.times_ms + start_ms, part.s.ids) if start_ms else part.s)
        theta_ms.append(part.theta_ms + start_ms)
    timing = whole.lead_in * dt, whole.steps * dt, float(whole.velocity), float(whole.speed)
    # There are many S spikes, and those of one part are already in order.
    all_s = s[0] if len(s) == 1 else Spikes.joined(s, dt)
    return Trial(Spikes.joined(gamma, dt), all_s, np.concatenate(theta_ms), *timing, replay)
