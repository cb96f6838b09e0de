"""The paper's claims, each with the criterion that it must meet."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mae_cli.analysis.scores import score
from mae_cli.analysis.speeds import speed_estimates
from mae_cli.analysis.statistics import estimate
from mae_cli.analysis.synchrony import doublet_synchrony, pair_synchrony
from mae_cli.experiments.paper import measures as m
from mae_cli.experiments.paper.lab import Lab, modest_pulses, strong_pulse
from mae_cli.experiments.paper.regime import QUANTITIES, Quantity
from mae_cli.model.workers import Workers
from mae_cli.seeds import Stream

DESIGNED, ONE_TRIAL = {"learning.designed": True}, {"learning.trials": 1}
TAU_ADAPT = "gamma_cells.tau_adapt_ms"


@dataclass(frozen=True)
class Claim:
    """It holds if the whole 95% interval of the quantity's mean lies from `low` to `high`."""

    id: int  # a released claim keeps its number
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


def _mechanism(first_id: int, name: str, words: str) -> tuple[Claim, Claim]:
    return (
        Claim(
            first_id,
            f"The designed wiring keeps the order under {words}",
            "order correlation × share of notes present",
            lambda lab: m.ordered_share(lab, name),
            0.8,
        ),
        Claim(
            first_id + 1,
            f"The designed wiring keeps the onsets under {words}",
            "note F1",
            lambda lab: m.under(lab, name).f1,
            0.8,
        ),
    )


CLAIMS = (
    Claim(
        1,
        "A strong conductance pulse synchronises equal inputs",
        "rise in 2 ms coincidence",
        lambda lab: m.synchrony_gain(lab, strong_pulse),
        0.3,
    ),
    Claim(
        2,
        "Three modest pulses do so too",
        "rise in 2 ms coincidence",
        lambda lab: m.synchrony_gain(lab, modest_pulses),
        0.3,
    ),
    Claim(
        3,
        "The interval after a pulse encodes the input's level",
        "rank correlation of 1 / interval with input",
        m.interval_code,
        0.9,
    ),
    Claim(
        4,
        "Depression evens out the γ voltage across intensities",
        "fall in the ratio of highest to lowest peak",
        m.depression_levels_peaks,
        0.05,
    ),
    Claim(
        5,
        "With depression, one γ threshold serves quiet notes",
        "recall",
        lambda lab: m.recall_at(lab, min),
        0.85,
    ),
    Claim(
        6, "The same threshold serves loud notes", "recall", lambda lab: m.recall_at(lab, max), 0.85
    ),
    Claim(
        7,
        "The neural decoder's peaks encode intensity",
        "rank correlation",
        m.trace_ranks_intensity,
        0.8,
    ),
    Claim(
        8,
        "Order survives 3x",
        "order correlation",
        lambda lab: m.order(lab, {"playback.speed": 3}),
        0.98,
    ),
    Claim(9, "Order survives 10x", "order correlation", lambda lab: m.order(lab, {}), 0.9),
    Claim(
        10,
        "Order reverses at 10x backwards",
        "order correlation",
        lambda lab: m.order(lab, {"playback.reverse": True}),
        high=-0.9,
    ),
    Claim(
        11,
        "Most notes are present at 10x",
        "share of notes present",
        lambda lab: score(lab.play("fig5")).notes_present,
        0.8,
    ),
    Claim(
        12,
        "Replay at 10x still depends on synchrony",
        "share of γ spikes that jitter leaves",
        lambda lab: m.left_by_jitter(lab, "fig5"),
        high=0.2,
    ),
    Claim(
        13,
        "Learned wiring is virtually identical to designed wiring",
        "share of synapses in common",
        m.overlap,
        0.8,
    ),
    Claim(
        14,
        "Learned wiring works as well as designed wiring",
        "learned F1 minus designed F1",
        lambda lab: m.f1(lab, "fig7") - m.f1(lab, "fig4"),
        -0.05,
    ),
    Claim(
        15,
        "Four postsynaptic spikes suffice",
        "recall of notes learned from at most four",
        m.recall_from_four_spikes,
        0.8,
    ),
    Claim(
        16,
        "Repeats fail without γ adaptation",
        "F1 of repeated notes",
        lambda lab: m.repeat_f1(lab, "no_adaptation"),
        high=0.5,
    ),
    Claim(
        17,
        "Repeats work with γ adaptation",
        "F1 of repeated notes",
        lambda lab: m.repeat_f1(lab, "fig9", DESIGNED),
        0.7,
    ),
    Claim(
        18,
        "Adaptation removes a second set's level shift",
        "fall in the ratio of mean voltages, two sets to one",
        m.adaptation_levels_means,
        0.2,
    ),
    Claim(
        19,
        "Repeats fail with one summed reward",
        "F1 of repeated notes",
        lambda lab: m.repeat_f1(lab, "summed_reward"),
        high=0.5,
    ),
    Claim(
        20,
        "Repeats are learned in calcium epochs",
        "F1 of repeated notes",
        lambda lab: m.repeat_f1(lab, "fig9"),
        0.7,
    ),
    Claim(
        21,
        "τ_adapt is uncritical from 100 to 250 ms",
        "change in F1 with repeats, from 100 to 250 ms",
        lambda lab: m.f1(lab, "fig9", {TAU_ADAPT: 250}) - m.f1(lab, "fig9", {TAU_ADAPT: 100}),
        -0.05,
        0.05,
    ),
    Claim(
        22,
        "Post-hyperpolarization rebound appears",
        "extra spikes in 100 ms after a hold at 0 mV, over one at 8 mV",
        m.rebound,
        1,
    ),
    Claim(
        23,
        "Theta need not be periodic",
        "F1 under irregular theta minus F1 under periodic theta",
        lambda lab: m.f1(lab, "fig7") - m.f1(lab, "periodic_theta"),
        -0.05,
    ),
    Claim(24, "Theta learns in one trial", "note F1", lambda lab: m.f1(lab, "fig7"), 0.9),
    Claim(
        25,
        "Noisy gamma learns less than theta in one trial",
        "F1 learned under theta minus F1 learned under noisy gamma",
        lambda lab: m.f1(lab, "fig7") - m.learned_under_gamma(lab, ONE_TRIAL),
        0.1,
    ),
    Claim(
        26, "Noisy gamma learns in several trials", "note F1 after six", m.learned_under_gamma, 0.8
    ),
    Claim(
        27,
        "Theta covers a wider range of rates than noisy gamma",
        "how many more of 14 input levels theta synchronises",
        lambda lab: m.synchronised_levels(lab, "fig4") - m.synchronised_levels(lab, "noisy_gamma"),
        1,
    ),
    Claim(
        28,
        "Added gamma reduces noise",
        "change in onset scatter when gamma is added (ms)",
        lambda lab: (
            m.onset_scatter_ms(lab) - m.onset_scatter_ms(lab, {"playback.added_gamma_mv": 0})
        ),
        high=0,
    ),
    *_mechanism(29, "fig4", "theta"),
    *_mechanism(31, "periodic_gamma", "periodic gamma"),
    *_mechanism(33, "noisy_gamma", "noisy gamma"),
    *_mechanism(35, "coupling", "synaptic coupling"),
    Claim(
        37,
        "All four mechanisms depend on synchrony",
        "largest share of γ spikes that jitter leaves",
        m.most_left_by_jitter,
        high=0.2,
    ),
    Claim(
        38,
        "A clock of sinusoids learns a longer sequence",
        "note F1 for twenty notes",
        lambda lab: m.f1(lab, "sinusoid_clock"),
        0.8,
    ),
    Claim(
        39,
        "The S cells need not be identical",
        "note F1",
        lambda lab: m.f1(lab, "diverse_cells"),
        0.8,
    ),
    Claim(
        40,
        "S-pair synchrony falls with the difference in input",
        "rank correlation over bins",
        lambda lab: pair_synchrony(lab.play("fig7").played()).trend,
        high=-0.7,
    ),
    Claim(
        41,
        "First-spike synchrony follows the similarity of doublet intervals",
        "rank correlation with their difference, over bins",
        lambda lab: doublet_synchrony(lab.play("fig7").played()).trend,
        high=-0.7,
    ),
    Claim(
        42,
        "Single-cell speed estimates correlate across cells",
        "mean pairwise correlation",
        lambda lab: speed_estimates(lab.play("varying_speed").played()).correlation,
        0.5,
    ),
    Claim(
        43,
        "Adaptation is what rescues repeats",
        "gain in the F1 of repeated notes, from no adaptation to adaptation",
        lambda lab: m.repeat_f1(lab, "fig9", DESIGNED) - m.repeat_f1(lab, "no_adaptation"),
        0.2,
    ),
    Claim(
        44,
        "Epochs are what lets repeats be learned",
        "gain in the F1 of repeated notes, from one summed reward to epochs",
        lambda lab: m.repeat_f1(lab, "fig9") - m.repeat_f1(lab, "summed_reward"),
        0.2,
    ),
    Claim(
        45,
        "Depression keeps loud notes from outlasting quiet ones",
        "fall in loud bursts' extra length when depression is added (ms)",
        m.depression_shortens_loud_bursts,
        50,
    ),
)


def measure_claims(
    lab: Lab, seeds: int, workers: Workers
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The claims' verdicts, and the quantities that the paper states, each over all seeds."""
    root, done = Stream(lab.config("fig7").seed), []

    def one_seed(number: int) -> list[float | None]:
        own = lab.for_seed(root.child("claims", number).integer())
        values = [item.measure(own) for item in (*CLAIMS, *QUANTITIES)]
        done.append(number)
        workers.progress(len(done) / seeds)
        return values

    columns = list(zip(*workers.map(one_seed, range(seeds)), strict=True))
    claims = list(map(judge, CLAIMS, columns))
    return claims, list(map(_beside_the_paper, QUANTITIES, columns[len(CLAIMS) :]))


def _beside_the_paper(quantity: Quantity, values: tuple[float | None, ...]) -> dict[str, Any]:
    found = estimate(values)
    return {
        "quantity": quantity.name,
        "paper": quantity.paper,
        "ours": found and round(found.mean, 6),
    }


def judge(claim: Claim, values: tuple[float | None, ...]) -> dict[str, Any]:
    found = estimate(values)
    return {
        "id": claim.id,
        "claim": claim.claim,
        "measured": found and round(found.mean, 6),
        "interval": [round(found.low, 6), round(found.high, 6)] if found else [None, None],
        "criterion": claim.criterion,
        "holds": found is not None and claim.low <= found.low and found.high <= claim.high,
        "seeds": found.n if found else 0,
    }
