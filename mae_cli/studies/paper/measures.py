"""One seed's measurement for each claim."""

from collections import defaultdict
from collections.abc import Callable
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.analysis.inside.inputs import InputCurrents
from mae_cli.analysis.predictions.coincidences import COINCIDENT_MS
from mae_cli.analysis.reading.notes import decode
from mae_cli.analysis.scoring.scores import Score, match, score
from mae_cli.analysis.scoring.statistics import pearson, spearman
from mae_cli.config import slots
from mae_cli.config.experiment import Config
from mae_cli.config.loading import NO_SETTINGS, Settings
from mae_cli.inputs.sequence import Event, Events
from mae_cli.model.cells.decoder import playback_trace
from mae_cli.model.cells.gamma_layer import release_from_clamp
from mae_cli.model.cells.rhythms import CommonInput
from mae_cli.model.learning.senses import sensory_current
from mae_cli.model.spikes import Trains
from mae_cli.storage.run import Run
from mae_cli.studies.paper import lab as bench
from mae_cli.studies.paper.lab import CELLS_A_GROUP, NO_ADAPTATION, NO_DEPRESSION, PULSE_S, Lab
from mae_cli.studies.paper.spike_measures import repeated, share_lost

RATE_CURRENTS = np.arange(0.25, 0.91, 0.05)
MECHANISMS = ("fig4", "periodic_gamma", "noisy_gamma", "coupling")


def f1(
    lab: Lab, name: str, playing: Settings = NO_SETTINGS, learning: Settings = NO_SETTINGS
) -> float:
    return score(lab.play(name, playing, learning)).f1 or 0


def _in_step(config: Config, trains: Trains, first_s: float, last_s: float) -> NDArray[np.float64]:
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


def synchrony_gain(lab: Lab, pulses: Callable[[Config], CommonInput]) -> float:
    """The synchrony in the 100 ms after the last pulse, less that in 300 ms before the first."""
    config = lab.config("fig2")
    rhythm = pulses(config)
    trains, _ = bench.steady_cells(config, bench.group_currents(config), rhythm)
    last = max([PULSE_S, *rhythm.theta_ms / 1000])
    after = _in_step(config, trains, last, last + 0.1)
    before = _in_step(config, trains, PULSE_S - 0.3, PULSE_S)
    return float(np.mean(after - before))


def interval_code(lab: Lab) -> float | None:
    config = lab.config("fig2")
    currents, pulse = bench.group_currents(config), config.steps(1000 * PULSE_S + bench.PULSE_MS)
    trains, _ = bench.steady_cells(config, currents, bench.strong_pulse(config))
    after = [train[train > pulse] for train in map(trains.of, trains.ids.tolist())]
    return spearman(currents, [1 / (t[1] - t[0]) if t.size > 1 else 0 for t in after])


def _recall(run: Run, wanted: Events) -> float:
    tolerance = run.config.scoring.tolerance_ms / 1000
    return len(match(wanted, decode(run.played()), tolerance)) / len(wanted)


def recall_at(lab: Lab, pick: Callable[..., float]) -> float:
    """Recall of the notes whose intensity `pick` (min or max) chooses."""
    run = lab.play("fig4")
    level = pick(event.intensity for event in run.target)
    return _recall(run, tuple(event for event in run.target if event.intensity == level))


def depression_levels_peaks(lab: Lab) -> float:
    """How much depression lowers the ratio of the loud note's peak voltage to the quiet note's."""
    without, with_it = (
        lab.voltages("fig3", playing)[1].max(axis=0) for playing in (NO_DEPRESSION, {})
    )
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


def depression_shortens_loud_bursts(lab: Lab) -> float:
    """How much depression shortens loud bursts.

    Without depression the weight is lowered, so that the quiet notes get the same drive.
    """
    run = lab.play("fig4")
    synapses, heard = run.config.synapses, run.learning.gamma.ids
    quietest = min(event.intensity for event in run.target)
    quiet = [event for event in run.target if event.intensity == quietest]
    spikes = np.isin(heard, [run.network.labels.index(event.label) for event in quiet]).sum()
    rate_hz = spikes / sum(event.duration for event in quiet)
    efficacy = 1 / (1 + synapses.depression * synapses.recovery_ms / 1000 * rate_hz)
    without = lab.play("fig4", {**NO_DEPRESSION, "synapses.weight": synapses.weight * efficacy})
    return loud_overrun_ms(without) - loud_overrun_ms(run)


def adaptation_levels_means(lab: Lab) -> float:
    without, with_it = (
        lab.voltages("fig8", playing)[1].mean(axis=0) for playing in (NO_ADAPTATION, {})
    )
    return float(without.max() / without.min() - with_it.max() / with_it.min())


def trace_ranks_intensity(lab: Lab) -> float | None:
    run = lab.play("fig4")
    peaks = playback_trace(run.played(), 0, Workers()).rates_hz.max(axis=1)
    rows = [run.network.labels.index(event.label) for event in run.target]
    return spearman(peaks[rows], [event.intensity for event in run.target])


def order(lab: Lab, playing: Settings) -> float:
    return score(lab.play("fig5", playing)).order_correlation or 0.0


def overlap(lab: Lab) -> float:
    learned, designed = (lab.learn(name).network.wiring for name in ("fig7", "fig4"))
    pairs = [set(zip(w.node.tolist(), w.s_cell.tolist(), strict=True)) for w in (learned, designed)]
    return len(pairs[0] & pairs[1]) / len(pairs[1])


def recall_from_four_spikes(lab: Lab) -> float | None:
    run = lab.play("four_spikes")
    counts = np.bincount(run.learning.gamma.ids, minlength=len(run.network.labels))
    few = tuple(e for e in run.target if counts[run.network.labels.index(e.label)] <= 4)
    return _recall(run, few) if few else None


def repeat_f1(lab: Lab, name: str, learning: Settings = NO_SETTINGS) -> float:
    """Note F1 over the labels that occur more than once."""
    run = lab.play(name, {}, learning)
    wanted = repeated(run.target)
    labels = {event.label for event in wanted}
    found = [note for note in decode(run.played()) if note.label in labels]
    return 2 * _recall(run, wanted) * len(wanted) / (len(wanted) + len(found)) if wanted else 0.0


def rebound(lab: Lab) -> float:
    """The extra spikes after a low hold. The cell has no noise, so the seed draws its drive."""
    config = lab.config("fig8")
    drive = config.gamma_cells.threshold_mv * Stream(config.seed).generator().uniform(1.1, 1.5)
    low, high = (release_from_clamp(config, held, drive, 100).size for held in (0, 8))
    return low - high


def learned_under_gamma(lab: Lab, learning: Settings = NO_SETTINGS) -> float:
    """Played under theta, so that only the wiring differs from that of Fig. 7."""
    return score(lab.play_under(lab.learn("several_trials", learning), "fig7")).f1 or 0


def synchronised_levels(lab: Lab, name: str) -> int:
    """Count the levels of input that a rhythm synchronises.

    Of 14 steady currents, those at which equal cells are in step from 0.2 to 0.45 s.
    """
    config = lab.config(name)
    rhythm = slots.RHYTHM.make(config).common_input(
        config.steps(500), Stream(config.seed).child("levels")
    )
    trains, _ = bench.steady_cells(config, np.repeat(RATE_CURRENTS, CELLS_A_GROUP), rhythm)
    return int(np.sum(_in_step(config, trains, 0.2, 0.45) >= 0.8))


def onset_scatter_ms(lab: Lab, playing: Settings = NO_SETTINGS) -> float:
    """The standard deviation of a note's decoded onset over trials, averaged over the notes."""
    playback = lab.play("added_gamma", playing).played()
    trials = [decode(playback, trial) for trial in range(len(playback.trials))]
    longest = [
        {e.label: e.onset for e in sorted(notes, key=lambda e: e.duration)} for notes in trials
    ]
    onsets = [[t[label] for t in longest if label in t] for label in playback.network.labels]
    return 1000 * fmean([float(np.std(times, ddof=1)) for times in onsets if len(times) > 1] or [0])


def under(lab: Lab, name: str, playing: Settings = NO_SETTINGS) -> Score:
    """The wiring of Fig. 4, played with another config's settings."""
    return score(lab.play_under(lab.learn("fig4"), name, playing))


def ordered_share(lab: Lab, name: str) -> float:
    result = under(lab, name)
    return (result.notes_present or 0) * (result.order_correlation or 0)


def left_by_jitter(lab: Lab, name: str) -> float:
    jittered = under(lab, name, {"playback.control": "jitter"})
    return jittered.gamma_spikes / max(under(lab, name).gamma_spikes, 1)


def most_left_by_jitter(lab: Lab) -> float:
    return max(left_by_jitter(lab, name) for name in MECHANISMS)


def learned_left_by_jitter(lab: Lab) -> float:
    jittered = score(lab.play("fig7", {"playback.control": "jitter"}))
    return jittered.gamma_spikes / max(score(lab.play("fig7")).gamma_spikes, 1)


def long_over_short(lab: Lab) -> float | None:
    """Among the hits of Fig. 7: the longest notes' mean replayed length over the shortest's."""
    run = lab.play("fig7")
    replayed = defaultdict(list)
    for heard, played in match(
        run.target, decode(run.played()), run.config.scoring.tolerance_ms / 1000
    ):
        replayed[heard.duration].append(played.duration)
    if len(replayed) < 2:
        return None
    return fmean(replayed[max(replayed)]) / fmean(replayed[min(replayed)])


def resemblance(lab: Lab, learning: Settings) -> float:
    """Two panels of Fig. 7, correlated over every cell and every moment that the figure shows."""
    run = lab.play("fig7", learning=learning)
    target = bench.heard_trace(lab.learn("fig7"))
    replay = playback_trace(run.played(), 0, Workers())
    first_s, last_s = bench.shown_s(run)
    shown_s = target.times_s[(target.times_s >= first_s) & (target.times_s <= last_s)]
    panels = [
        [np.interp(shown_s, trace.times_s, rates) for rates in trace.rates_hz]
        for trace in (target, replay)
    ]
    return pearson(*map(np.ravel, panels)) or 0.0


def _weaker(run: Run) -> Event:
    return min(run.target, key=lambda event: event.intensity * event.duration)


def weaker_epochs_share(lab: Lab) -> float:
    """The share of the synapses that the weaker epoch gets.

    An S cell counts for the note whose current it is nearest to, in that note's middle.
    """
    run = lab.learn("unequal_epochs")
    inputs = InputCurrents.of(run.network, run.learning)
    cells = run.network.wiring.s_cell.astype(np.int64)
    errors = []
    for event in run.target:
        middle_ms = run.learning.lead_in_ms + 1000 * (event.onset + event.duration / 2)
        wanted = sensory_current(run.config, event.intensity)
        errors.append(abs(inputs.currents(cells, np.array(middle_ms)) - wanted))
    return float(np.mean(np.argmin(errors, axis=0) == run.target.index(_weaker(run))))


def weaker_epochs_extra_loss(lab: Lab) -> float:
    summed = lab.play("unequal_epochs")
    in_epochs = lab.play("unequal_epochs", learning={"learning.summed_reward": False})
    weaker = (_weaker(summed),)
    return share_lost(summed, weaker) - share_lost(in_epochs, weaker)


def gamma_over_steady_drive(lab: Lab) -> float:
    config = lab.config("noisy_cells")
    steady = {
        "playback.added_gamma_mv": 0,
        "s_cells.bias_mv": config.s_cells.bias_mv + config.playback.added_gamma_mv,
    }
    with_gamma, with_drive = (
        score(lab.play_under(lab.learn("fig7"), "noisy_cells", playing)).f1 or 0
        for playing in ({}, steady)
    )
    return with_gamma - with_drive
