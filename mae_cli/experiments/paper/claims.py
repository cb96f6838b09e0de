"""The paper's claims, each with the criterion that it must meet."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from mae_cli.analysis.speeds import speed_estimates
from mae_cli.analysis.statistics import estimate
from mae_cli.analysis.synchrony import doublet_synchrony, pair_synchrony
from mae_cli.experiments.paper import measures as m
from mae_cli.experiments.paper.lab import Lab, modest_pulses, strong_pulse
from mae_cli.model.workers import Workers
from mae_cli.seeds import Stream

DESIGNED, ONE_TRIAL = {"learning.designed": True}, {"learning.trials": 1}
TAU_ADAPT = "gamma_cells.tau_adapt_ms"


@dataclass(frozen=True)
class Claim:
    """It holds if the whole 95% interval of the quantity's mean lies from `low` to `high`."""

    claim: str
    quantity: str
    measure: Callable[[Lab], float | None]
    low: float = -math.inf
    high: float = math.inf

    @property
    def criterion(self) -> str:
        bounds = (
            f"≥ {self.low:g}" * (self.low > -math.inf),
            f"≤ {self.high:g}" * (self.high < math.inf),
        )
        return f"{self.quantity} {' and '.join(filter(None, bounds))}"


def _mechanism(name: str, words: str) -> tuple[Claim, Claim]:
    return (
        Claim(
            f"The designed wiring keeps the order under {words}",
            "order correlation × share of notes present",
            lambda lab: m.ordered_share(lab, name),
            0.8,
        ),
        Claim(
            f"The designed wiring keeps the onsets under {words}",
            "note F1",
            lambda lab: m.under(lab, name).f1,
            0.8,
        ),
    )


CLAIMS = (
    Claim(
        "A strong conductance pulse synchronises equal inputs",
        "rise in 2 ms coincidence",
        lambda lab: m.synchrony_gain(lab, strong_pulse),
        0.3,
    ),
    Claim(
        "Three modest pulses do so too",
        "rise in 2 ms coincidence",
        lambda lab: m.synchrony_gain(lab, modest_pulses),
        0.3,
    ),
    Claim(
        "The interval after a pulse encodes the input's level",
        "rank correlation of 1 / interval with input",
        m.interval_code,
        0.9,
    ),
    Claim(
        "Depression evens out the γ voltage across intensities",
        "fall in the ratio of highest to lowest peak",
        m.depression_levels_peaks,
        0.05,
    ),
    Claim(
        "With depression, one γ threshold serves quiet notes",
        "recall",
        lambda lab: m.recall_at(lab, min),
        0.85,
    ),
    Claim(
        "The same threshold serves loud notes", "recall", lambda lab: m.recall_at(lab, max), 0.85
    ),
    Claim(
        "The neural decoder's peaks encode intensity",
        "rank correlation",
        m.trace_ranks_intensity,
        0.8,
    ),
    Claim(
        "Order survives 3x",
        "order correlation",
        lambda lab: m.order(lab, {"playback.speed": 3}),
        0.98,
    ),
    Claim("Order survives 10x", "order correlation", lambda lab: m.order(lab, {}), 0.9),
    Claim(
        "Order reverses at 10x backwards",
        "order correlation",
        lambda lab: m.order(lab, {"playback.reverse": True}),
        high=-0.9,
    ),
    Claim(
        "Most notes are present at 10x",
        "share of notes present",
        lambda lab: m.scored(lab.play("fig5")).notes_present,
        0.8,
    ),
    Claim(
        "Replay at 10x still depends on synchrony",
        "share of γ spikes that jitter leaves",
        lambda lab: m.left_by_jitter(lab, "fig5"),
        high=0.2,
    ),
    Claim(
        "Learned wiring is virtually identical to designed wiring",
        "share of synapses in common",
        m.overlap,
        0.8,
    ),
    Claim(
        "Learned wiring works as well as designed wiring",
        "note F1, learned less designed",
        lambda lab: m.f1(lab, "fig7") - m.f1(lab, "fig4"),
        -0.05,
    ),
    Claim(
        "Four postsynaptic spikes suffice",
        "recall of notes learned from at most four",
        m.recall_from_four_spikes,
        0.8,
    ),
    Claim(
        "Repeats fail without γ adaptation",
        "F1 of repeated notes",
        lambda lab: m.repeat_f1(lab, "no_adaptation"),
        high=0.5,
    ),
    Claim(
        "Repeats work with γ adaptation",
        "F1 of repeated notes",
        lambda lab: m.repeat_f1(lab, "fig9", DESIGNED),
        0.7,
    ),
    Claim(
        "With wide fields, adaptation removes a second set's level shift",
        "fall in the ratio of mean voltages, two sets to one",
        m.adaptation_levels_means,
        0.2,
    ),
    Claim(
        "Repeats fail with one summed reward",
        "F1 of repeated notes",
        lambda lab: m.repeat_f1(lab, "summed_reward"),
        high=0.5,
    ),
    Claim(
        "Repeats are learned in calcium epochs",
        "F1 of repeated notes",
        lambda lab: m.repeat_f1(lab, "fig9"),
        0.7,
    ),
    Claim(
        "τ_adapt is uncritical from 100 to 250 ms",
        "note F1 with repeats, at 250 ms less at 100 ms",
        lambda lab: m.f1(lab, "fig9", {TAU_ADAPT: 250}) - m.f1(lab, "fig9", {TAU_ADAPT: 100}),
        -0.05,
        0.05,
    ),
    Claim(
        "Post-hyperpolarization rebound appears",
        "spikes in 100 ms, held at 0 mV less held at 8 mV",
        m.rebound,
        1,
    ),
    Claim(
        "Theta need not be periodic",
        "note F1, jittered less periodic",
        lambda lab: m.f1(lab, "fig7") - m.f1(lab, "periodic_theta"),
        -0.05,
    ),
    Claim("Theta learns in one trial", "note F1", lambda lab: m.f1(lab, "fig7"), 0.9),
    Claim(
        "Noisy gamma learns less than theta in one trial",
        "note F1, theta less noisy gamma",
        lambda lab: m.f1(lab, "fig7") - m.learned_under_gamma(lab, ONE_TRIAL),
        0.1,
    ),
    Claim("Noisy gamma learns in several trials", "note F1 after six", m.learned_under_gamma, 0.8),
    Claim(
        "Theta covers a wider range of rates than noisy gamma",
        "input levels synchronised of 14, theta less noisy gamma",
        lambda lab: m.synchronised_levels(lab, "fig4") - m.synchronised_levels(lab, "noisy_gamma"),
        1,
    ),
    Claim(
        "Added gamma reduces noise",
        "onset scatter over trials in ms, with less without",
        lambda lab: (
            m.onset_scatter_ms(lab) - m.onset_scatter_ms(lab, {"playback.added_gamma_mv": 0})
        ),
        high=0,
    ),
    *_mechanism("fig4", "theta"),
    *_mechanism("periodic_gamma", "periodic gamma"),
    *_mechanism("noisy_gamma", "noisy gamma"),
    *_mechanism("coupling", "synaptic coupling"),
    Claim(
        "All four mechanisms depend on synchrony",
        "largest share of γ spikes that jitter leaves",
        m.most_left_by_jitter,
        high=0.2,
    ),
    Claim(
        "A clock of sinusoids learns a longer sequence",
        "note F1 for twenty notes",
        lambda lab: m.f1(lab, "sinusoid_clock"),
        0.8,
    ),
    Claim(
        "The S cells need not be identical", "note F1", lambda lab: m.f1(lab, "diverse_cells"), 0.8
    ),
    Claim(
        "S-pair synchrony falls with the difference in input",
        "rank correlation over bins",
        lambda lab: pair_synchrony(lab.play("fig7").played()).trend,
        high=-0.7,
    ),
    Claim(
        "First-spike synchrony follows the similarity of doublet intervals",
        "rank correlation with their difference, over bins",
        lambda lab: doublet_synchrony(lab.play("fig7").played()).trend,
        high=-0.7,
    ),
    Claim(
        "Single-cell speed estimates correlate across cells",
        "mean pairwise correlation",
        lambda lab: speed_estimates(lab.play("varying_speed").played()).correlation,
        0.5,
    ),
)


def measure_claims(lab: Lab, seeds: int, workers: Workers) -> list[dict[str, Any]]:
    """Each seed has its own cells, noise and order of notes."""
    root, done = Stream(lab.config("fig7").seed), []

    def one_seed(number: int) -> list[float | None]:
        drawn = {"seed": root.child("claims", number).integer(), "sequence.pattern.shuffle": True}
        own = replace(lab, settings={**lab.settings, **drawn})
        values = [claim.measure(own) for claim in CLAIMS]
        done.append(number)
        workers.progress(len(done) / seeds)
        return values

    by_claim = zip(*workers.map(one_seed, range(seeds)), strict=True)
    return [judge(claim, values) for claim, values in zip(CLAIMS, by_claim, strict=True)]


def judge(claim: Claim, values: tuple[float | None, ...]) -> dict[str, Any]:
    found = estimate(values)
    return {
        "claim": claim.claim,
        "measured": found and round(found.mean, 6),
        "interval": [round(found.low, 6), round(found.high, 6)] if found else [None, None],
        "criterion": claim.criterion,
        "holds": found is not None and claim.low <= found.low and found.high <= claim.high,
        "seeds": found.n if found else 0,
    }
