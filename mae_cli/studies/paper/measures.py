"""One seed's measurement for each claim."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from statistics import fmean

import numpy as np

from mae_cli._util.arrays import Flags, Floats
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.analysis.decoding import decode
from mae_cli.analysis.matching import match
from mae_cli.analysis.scores import Score, note_f1, score
from mae_cli.analysis.simulated import as_recording
from mae_cli.analysis.statistics import pearson, spearman
from mae_cli.analysis.synchrony import COINCIDENT_MS
from mae_cli.analysis.traces import InputCurrents
from mae_cli.config import components
from mae_cli.config.document import NO_SETTINGS, Settings
from mae_cli.config.experiment import Config
from mae_cli.inputs.sequence import Event, Events
from mae_cli.inputs.spikes.recording import Recording
from mae_cli.model.cells.decoder import playback_trace
from mae_cli.model.cells.gamma_layer import release_from_clamp
from mae_cli.model.cells.rhythms import CommonInput
from mae_cli.model.learning.exposure import sensory_current
from mae_cli.model.spikes import Trains
from mae_cli.storage.run import Run
from mae_cli.studies.paper import experiments
from mae_cli.studies.paper.experiments import (
    CELLS_A_GROUP,
    NO_DEPRESSION,
    PULSE_S,
    Experiments,
)

RATE_CURRENTS = np.arange(0.25, 0.91, 0.05)
RMS, AMPLITUDES = "gamma_rhythm.rms_mv", (1, 2, 4, 8)  # multiples of the preset's
BIAS, ADDED = "s_cells.bias_mv", "playback.added_gamma_mv"
MECHANISMS = ("fig4", "periodic_gamma", "noisy_gamma", "coupling")
NEAR_S = 0.065  # half a theta cycle
FEWEST_SPIKES = 2  # one interval, without which a note has no intensity


def spikes_near(run: Run, event: Event) -> Flags:
    """Which γ spikes are of the event's own label, and fall within 65 ms of it."""
    trial = run.played().trials[0]
    times_s = trial.seconds(trial.gamma.times_ms)
    label = run.network.labels.index(event.label)
    of_label = run.network.wiring.node_label[trial.gamma.ids] == label
    return of_label & (times_s >= event.onset - NEAR_S) & (times_s <= event.end + NEAR_S)


def share_inside(run: Run) -> float:
    """The share of the γ spikes that are near a note of their own."""
    inside = np.any([spikes_near(run, event) for event in run.target], axis=0)
    return float(inside.mean()) if inside.size else 0.0


def share_lost(run: Run, events: Events | None = None) -> float:
    """The share of the notes, or of some of them, that have fewer than two γ spikes near."""
    counts = [spikes_near(run, event).sum() for event in events or run.target]
    return float(np.mean(np.array(counts) < FEWEST_SPIKES))


def repeated(events: Events) -> Events:
    """The notes whose labels occur more than once."""
    counts = Counter(event.label for event in events)
    return tuple(event for event in events if counts[event.label] > 1)


def repeats_lost(run: Run) -> float:
    return share_lost(run, repeated(run.target))


def f1(
    paper: Experiments, name: str, playing: Settings = NO_SETTINGS, learning: Settings = NO_SETTINGS
) -> float:
    return score(paper.play(name, playing, learning)).f1 or 0


def _in_step(config: Config, trains: Trains, first_s: float, last_s: float) -> Floats:
    """For each group: the chance that another of its cells fires within 2 ms of a spike."""
    first, last, reach = (config.steps(ms) for ms in (1000 * first_s, 1000 * last_s, COINCIDENT_MS))
    shares = []
    for group in np.arange(trains.ids.size).reshape(-1, CELLS_A_GROUP):
        near = [
            np.any(abs(trains.of(other) - spike) <= reach)
            for cell in group
            for spike in trains.of(cell)
            if first <= spike < last
            for other in group[group != cell]
        ]
        shares.append(np.mean(near) if near else 0.0)
    return np.array(shares)


def synchrony_gain(paper: Experiments, pulses: Callable[[Config], CommonInput]) -> float:
    """The synchrony in the 100 ms after the last pulse, less that in 300 ms before the first."""
    config = paper.config("fig2")
    rhythm = pulses(config)
    trains, _ = experiments.steady_cells(config, experiments.group_currents(config), rhythm)
    last = max([PULSE_S, *rhythm.theta_ms / 1000])
    after = _in_step(config, trains, last, last + 0.1)
    before = _in_step(config, trains, PULSE_S - 0.3, PULSE_S)
    return float(np.mean(after - before))


def interval_code(paper: Experiments) -> float | None:
    config = paper.config("fig2")
    currents = experiments.group_currents(config)
    pulse = config.steps(1000 * PULSE_S + experiments.PULSE_MS)
    trains, _ = experiments.steady_cells(config, currents, experiments.strong_pulse(config))
    after = [train[train > pulse] for train in map(trains.of, trains.ids.tolist())]
    return spearman(currents, [1 / (t[1] - t[0]) if t.size > 1 else 0 for t in after])


def _recall(run: Run, wanted: Events) -> float:
    tolerance = run.config.scoring.tolerance_ms / 1000
    return len(match(wanted, decode(run.played()), tolerance)) / len(wanted)


def recall_at(paper: Experiments, pick: Callable[..., float]) -> float:
    """Recall of the notes whose intensity `pick` (min or max) chooses."""
    run = paper.play("fig4")
    level = pick(event.intensity for event in run.target)
    return _recall(run, tuple(event for event in run.target if event.intensity == level))


def depression_levels_peaks(paper: Experiments) -> float:
    """How much depression lowers the ratio of the loud note's peak voltage to the quiet note's."""
    without = paper.voltages("fig3", NO_DEPRESSION)[1].max(axis=0)
    with_it = paper.voltages("fig3")[1].max(axis=0)
    return float(without.max() / without.min() - with_it.max() / with_it.min())


def loud_overrun_ms(run: Run) -> float:
    """How much longer the loudest notes' bursts outlast their notes than the quietest notes' do."""
    trial, labels = run.played().trials[0], run.network.labels
    spike_labels = run.network.wiring.node_label[trial.gamma.ids]
    overruns = defaultdict(list)
    for event in run.target:
        times_ms = trial.gamma.times_ms[spike_labels == labels.index(event.label)]
        burst_ms = float(np.ptp(times_ms)) if times_ms.size else 0.0
        overruns[event.intensity].append(burst_ms - 1000 * event.duration)
    return fmean(overruns[max(overruns)]) - fmean(overruns[min(overruns)])


def depression_shortens_loud_bursts(paper: Experiments) -> float:
    """How much depression shortens loud bursts.

    Without depression the weight is lowered, so that the quiet notes get the same drive.
    """
    run = paper.play("fig4")
    synapses, heard = run.config.synapses, run.learning.gamma.ids
    quietest = min(event.intensity for event in run.target)
    quiet = [event for event in run.target if event.intensity == quietest]
    spikes = np.isin(heard, [run.network.labels.index(event.label) for event in quiet]).sum()
    rate_hz = spikes / sum(event.duration for event in quiet)
    efficacy = 1 / (1 + synapses.depression * synapses.recovery_ms / 1000 * rate_hz)
    without = paper.play("fig4", {**NO_DEPRESSION, "synapses.weight": synapses.weight * efficacy})
    return loud_overrun_ms(without) - loud_overrun_ms(run)


def adaptation_levels_means(paper: Experiments) -> float:
    unadapted = experiments.unadapted(paper.learn("fig8").config)
    without, with_it = (paper.voltages("fig8", own)[1].mean(axis=0) for own in (unadapted, {}))
    return float(without.max() / without.min() - with_it.max() / with_it.min())


def trace_ranks_intensity(paper: Experiments) -> float | None:
    run = paper.play("fig4")
    peaks = playback_trace(run.played(), 0, Workers()).rates_hz.max(axis=1)
    rows = [run.network.labels.index(event.label) for event in run.target]
    return spearman(peaks[rows], [event.intensity for event in run.target])


def order(paper: Experiments, playing: Settings) -> float:
    return score(paper.play("fig5", playing)).order_correlation or 0.0


def overlap(paper: Experiments) -> float:
    learned, designed = (paper.learn(name).network.wiring for name in ("fig7", "fig4"))
    pairs = [set(zip(w.node.tolist(), w.s_cell.tolist(), strict=True)) for w in (learned, designed)]
    return len(pairs[0] & pairs[1]) / len(pairs[1])


def recall_from_four_spikes(paper: Experiments) -> float | None:
    run = paper.play("four_spikes")
    counts = np.bincount(run.learning.gamma.ids, minlength=len(run.network.labels))
    few = tuple(e for e in run.target if counts[run.network.labels.index(e.label)] <= 4)
    return _recall(run, few) if few else None


def f1_of(run: Run, wanted: Events) -> float:
    """Note F1 over the labels of some notes."""
    labels = {event.label for event in wanted}
    found = tuple(note for note in decode(run.played()) if note.label in labels)
    return note_f1(wanted, found, run.config.scoring.tolerance_ms / 1000)


def repeat_f1(paper: Experiments, name: str, learning: Settings = NO_SETTINGS) -> float:
    """Note F1 over the labels that occur more than once."""
    run = paper.play(name, {}, learning)
    return f1_of(run, repeated(run.target))


def shift_removed(paper: Experiments) -> float:
    """The share of a second set's level shift that adaptation removes.

    The shift is taken as a share of the height of one set's volleys. So neither a higher resting
    potential nor weaker synapses can pass for adaptation.
    """
    run, shifts = paper.learn("fig8"), []
    once, twice = map(run.network.labels.index, ("once", "twice"))
    for playing in (experiments.unadapted(run.config), {}):
        times_s, voltages = paper.voltages("fig8", playing)
        voltages = voltages[(times_s >= run.target[0].onset) & (times_s <= run.network.extent_s)]
        levels = voltages.mean(axis=0)
        shifts.append((levels[twice] - levels[once]) / (voltages[:, once].max() - levels[once]))
    return float(1 - shifts[1] / shifts[0])


def rebound(paper: Experiments) -> float:
    """The extra spikes after a low hold. The cell has no noise, so the seed draws its drive."""
    config = paper.learn("fig8").config
    drive = config.gamma_cells.threshold_mv * Stream(config.seed).generator().uniform(1.1, 1.5)
    low, high = (release_from_clamp(config, held, drive, 100).size for held in (0, 8))
    return low - high


def learned_under_gamma(paper: Experiments, learning: Settings = NO_SETTINGS) -> float:
    """Played under theta, so that only the wiring differs from that of Fig. 7."""
    return score(paper.play_under(paper.learn("several_trials", learning), "fig7")).f1 or 0


def synchronised_levels(paper: Experiments, name: str, settings: Settings = NO_SETTINGS) -> int:
    """Count the levels of input that a rhythm synchronises.

    Of 14 steady currents, those at which equal cells are in step from 0.2 to 0.45 s.
    """
    config = paper.config(name, settings)
    stream = Stream(config.seed).child("levels")
    rhythm = components.RHYTHM.make(config).common_input(config.steps(500), stream)
    trains, _ = experiments.steady_cells(config, np.repeat(RATE_CURRENTS, CELLS_A_GROUP), rhythm)
    return int(np.sum(_in_step(config, trains, 0.2, 0.45) >= 0.8))


def levels_beyond_gamma(paper: Experiments, amplitudes: Sequence[float] = AMPLITUDES) -> int:
    """Noisy gamma is given whichever of several amplitudes does best on this very seed."""
    rms_mv = paper.experiment_value("noisy_gamma", RMS)
    under_gamma = (synchronised_levels(paper, "noisy_gamma", {RMS: rms_mv * f}) for f in amplitudes)
    return synchronised_levels(paper, "fig4") - max(under_gamma)


def onset_scatter_ms(run: Run) -> float:
    """The standard deviation of a note's decoded onset over trials, averaged over the notes."""
    playback = run.played()
    trials = [decode(playback, trial) for trial in range(len(playback.trials))]
    longest = [{e.label: e.onset for e in sorted(own, key=lambda e: e.duration)} for own in trials]
    onsets = [[t[label] for t in longest if label in t] for label in playback.network.labels]
    return 1000 * fmean([float(np.std(times, ddof=1)) for times in onsets if len(times) > 1] or [0])


def scatter_from_added_gamma(paper: Experiments) -> float:
    with_gamma, without = (paper.play("added_gamma", playing) for playing in ({}, {ADDED: 0}))
    return onset_scatter_ms(with_gamma) - onset_scatter_ms(without)


def gain_from_slower_adaptation(paper: Experiments) -> float:
    slow, quick = (f1(paper, "fig9", {"gamma_cells.tau_adapt_ms": ms}) for ms in (250, 100))
    return slow - quick


def recorded(paper: Experiments, name: str) -> Recording:
    return as_recording(paper.play(name).played())


def under(paper: Experiments, name: str, playing: Settings = NO_SETTINGS) -> Score:
    """The wiring of Fig. 4, played with another config's settings."""
    return score(paper.play_under(paper.learn("fig4"), name, playing))


def ordered_share(paper: Experiments, name: str) -> float:
    result = under(paper, name)
    return (result.notes_present or 0) * (result.order_correlation or 0)


def left_by_jitter(paper: Experiments, name: str) -> float:
    jittered = paper.play_under(paper.learn("fig4"), name, {"playback.control": "jitter"})
    intact = paper.play_under(paper.learn("fig4"), name)
    spikes = [sum(own.gamma.ids.size for own in run.played().trials) for run in (jittered, intact)]
    return spikes[0] / max(spikes[1], 1)


def most_left_by_jitter(paper: Experiments) -> float:
    return max(left_by_jitter(paper, name) for name in MECHANISMS)


def long_over_short(paper: Experiments) -> float | None:
    """Among the hits of Fig. 7: the longest notes' mean replayed length over the shortest's."""
    run = paper.play("fig7")
    replayed = defaultdict(list)
    for heard, played in match(
        run.target, decode(run.played()), run.config.scoring.tolerance_ms / 1000
    ):
        replayed[heard.duration].append(played.duration)
    if len(replayed) < 2:
        return None
    return fmean(replayed[max(replayed)]) / fmean(replayed[min(replayed)])


def resemblance(paper: Experiments, learning: Settings) -> float:
    """Two panels of Fig. 7, correlated over every cell and every moment that the figure shows."""
    run = paper.play("fig7", learning=learning)
    target = experiments.heard_trace(paper.learn("fig7"))
    replay = playback_trace(run.played(), 0, Workers())
    first_s, last_s = experiments.shown_s(run)
    shown_s = target.times_s[(target.times_s >= first_s) & (target.times_s <= last_s)]
    panels = [
        [np.interp(shown_s, trace.times_s, rates) for rates in trace.rates_hz]
        for trace in (target, replay)
    ]
    return pearson(*map(np.ravel, panels)) or 0.0


def _weaker(run: Run) -> Event:
    return min(run.target, key=lambda event: event.intensity * event.duration)


def weaker_epochs_share(paper: Experiments) -> float:
    """The share of the synapses that the weaker epoch gets.

    An S cell counts for the note whose current it is nearest to, in that note's middle.
    """
    run = paper.learn("unequal_epochs")
    inputs = InputCurrents.of(run.network, run.learning)
    cells = run.network.wiring.s_cell.astype(np.int64)
    errors = []
    for event in run.target:
        middle_ms = run.learning.lead_in_ms + 1000 * (event.onset + event.duration / 2)
        wanted = sensory_current(run.config, event.intensity)
        errors.append(abs(inputs.currents(cells, np.array(middle_ms)) - wanted))
    return float(np.mean(np.argmin(errors, axis=0) == run.target.index(_weaker(run))))


def weaker_lost(run: Run) -> float:
    return share_lost(run, (_weaker(run),))


def weaker_epochs_extra_loss(paper: Experiments) -> float:
    in_epochs = paper.play("unequal_epochs", learning={"learning.summed_reward": False})
    return weaker_lost(paper.play("unequal_epochs")) - weaker_lost(in_epochs)


def steady_in_place_of_gamma(paper: Experiments) -> Settings:
    bias_mv, added_mv = (paper.experiment_value("noisy_cells", key) for key in (BIAS, ADDED))
    return {ADDED: 0, BIAS: bias_mv + added_mv}


def gamma_over_steady_drive(paper: Experiments) -> float:
    with_gamma = score(paper.play_under(paper.learn("fig7"), "noisy_cells")).f1 or 0
    steady = paper.play_under(paper.learn("fig7"), "noisy_cells", steady_in_place_of_gamma(paper))
    with_drive = score(steady).f1 or 0
    return with_gamma - with_drive
