"""The paper's claims and our own, each with its criterion, and how they are judged."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from mae_cli.analysis.scores import ANY, CORRELATION, SHARE, Span, score
from mae_cli.analysis.simulated import as_recording
from mae_cli.analysis.speeds import speed_agreement
from mae_cli.analysis.statistics import Estimate, estimate
from mae_cli.analysis.synchrony import doublet_synchrony, pair_synchrony
from mae_cli.studies.paper import contests as c
from mae_cli.studies.paper import measures as m
from mae_cli.studies.paper.experiments import Experiments, modest_pulses, strong_pulse

OURS = "ours"  # the source of a test that goes beyond the paper
HOLDS, FAILS, UNDECIDED = "holds", "fails", "undecided"
FEWEST_SEEDS = 10  # with fewer, a skewed quantity gets a false verdict too often
DECIMALS = 6
GRAIN = 1 / 6  # most quantities move in steps of a note or two in ten
DESIGNED, ONE_TRIAL = {"learning.designed": True}, {"learning.trials": 1}
TAU_ADAPT = "gamma_cells.tau_adapt_ms"


@dataclass(frozen=True)
class Claim:
    """A claim that a quantity's mean lies from `low` to `high`."""

    id: int  # a released claim keeps its number
    claim: str
    quantity: str
    measure: Callable[[Experiments], float | None]
    low: float = -math.inf
    high: float = math.inf
    source: str = field(kw_only=True)  # where the paper says it, or OURS
    span: Span = field(default=ANY, kw_only=True)  # of the quantity
    replaces: int | None = field(default=None, kw_only=True)  # a claim whose control was not tuned

    @property
    def criterion(self) -> str:
        bounds = []
        if self.low > -math.inf:
            bounds.append(f"≥ {self.low:g}")
        if self.high < math.inf:
            bounds.append(f"≤ {self.high:g}")
        return f"{self.quantity} {' and '.join(bounds)}"


def judge(
    claim: Claim, values: Sequence[float | None], replaced_by: int | None = None
) -> dict[str, Any]:
    """A row of claims.json, from each seed's value."""
    found = estimate(values, GRAIN)
    verdict = _verdict(claim, found)
    ends: list[float | None] = [None, None]
    if found:
        ends = [max(found.low, claim.span.lowest), min(found.high, claim.span.highest)]
    return {
        "id": claim.id,
        "claim": claim.claim,
        "source": claim.source,
        "measured": found and round(found.mean, DECIMALS),
        "interval": [end and round(end, DECIMALS) for end in ends],
        "criterion": claim.criterion,
        "verdict": verdict,
        "holds": verdict == HOLDS,
        "seeds": found.n if found else 0,
        "replaced_by": replaced_by,
        "values": [value and round(value, DECIMALS) for value in values],
    }


def _verdict(claim: Claim, found: Estimate | None) -> str:
    """A claim's verdict. It is undecided unless the whole 95% interval lies on one side."""
    if found is None or found.n < FEWEST_SEEDS:
        return UNDECIDED
    if claim.low <= found.low and found.high <= claim.high:
        return HOLDS
    if found.high < claim.low or claim.high < found.low:
        return FAILS
    return UNDECIDED


def tally(rows: list[dict[str, Any]]) -> list[str]:
    """A sentence for the paper's claims, and one for ours. A replaced claim does not count."""
    rows = [row for row in rows if not row.get("replaced_by")]
    kinds = {
        "The paper's claims": [row for row in rows if row["source"] != OURS],
        "Our own tests, which go beyond the paper": [row for row in rows if row["source"] == OURS],
    }
    sentences = []
    for kind, members in kinds.items():
        counts = Counter(row["verdict"] for row in members)
        sentences.append(
            f"{kind}: of {len(members)}, {counts[HOLDS]} hold, {counts[FAILS]} fail and "
            f"{counts[UNDECIDED]} are undecided."
        )
    return sentences


def _mechanism(first_id: int, name: str, words: str, onsets: str = OURS) -> tuple[Claim, Claim]:
    """The paper says that one wiring serves every mechanism, but shows onsets only under theta."""
    return (
        Claim(
            first_id,
            f"The designed wiring keeps the order under {words}",
            "order correlation × share of notes present",
            lambda paper: m.ordered_share(paper, name),
            0.8,
            span=CORRELATION,
            source="Discussion",
        ),
        Claim(
            first_id + 1,
            f"The designed wiring keeps the onsets under {words}",
            "note F1",
            lambda paper: m.under(paper, name).f1,
            0.8,
            span=SHARE,
            source=onsets,
        ),
    )


CLAIMS = (
    Claim(
        1,
        "A strong conductance pulse synchronises equal inputs",
        "rise in 2 ms coincidence",
        lambda paper: m.synchrony_gain(paper, strong_pulse),
        0.3,
        source="Fig. 2a",
    ),
    Claim(
        2,
        "Three modest pulses do so too",
        "rise in 2 ms coincidence",
        lambda paper: m.synchrony_gain(paper, modest_pulses),
        0.3,
        source="Fig. 2c",
    ),
    Claim(
        3,
        "The interval after a pulse encodes the input's level",
        "rank correlation of 1 / interval with input",
        m.interval_code,
        0.9,
        span=CORRELATION,
        source="Fig. 2b",
    ),
    Claim(
        4,
        "Depression evens out the γ voltage across intensities",
        "fall in the ratio of highest to lowest peak",
        m.depression_levels_peaks,
        0.05,
        source="Fig. 3",
    ),
    Claim(
        5,
        "With depression, one γ threshold serves quiet notes",
        "recall",
        lambda paper: m.recall_at(paper, min),
        0.85,
        span=SHARE,
        source="Fig. 3c",
    ),
    Claim(
        6,
        "The same threshold serves loud notes",
        "recall",
        lambda paper: m.recall_at(paper, max),
        0.85,
        span=SHARE,
        source="Fig. 3c",
    ),
    Claim(
        7,
        "The neural decoder's peaks encode intensity",
        "rank correlation",
        m.trace_ranks_intensity,
        0.8,
        span=CORRELATION,
        source="Fig. 4c",
    ),
    Claim(
        8,
        "Order survives 3x",
        "order correlation",
        lambda paper: m.order(paper, {"playback.speed": 3}),
        0.98,
        span=CORRELATION,
        source="Fig. 5a",
    ),
    Claim(
        9,
        "Order survives 10x",
        "order correlation",
        lambda paper: m.order(paper, {}),
        0.9,
        span=CORRELATION,
        source="Fig. 5a",
    ),
    Claim(
        10,
        "Order reverses at 10x backwards",
        "order correlation",
        lambda paper: m.order(paper, {"playback.reverse": True}),
        high=-0.9,
        span=CORRELATION,
        source="Fig. 5b",
    ),
    Claim(
        11,
        "Most notes are present at 10x",
        "share of notes present",
        lambda paper: score(paper.play("fig5")).notes_present,
        0.8,
        span=SHARE,
        source=OURS,
    ),
    Claim(
        12,
        "Replay at 10x still depends on synchrony",
        "share of γ spikes that jitter leaves",
        lambda paper: m.left_by_jitter(paper, "fig5"),
        high=0.2,
        source=OURS,
    ),
    Claim(
        13,
        "Learned wiring is virtually identical to designed wiring",
        "share of synapses in common",
        m.overlap,
        0.8,
        span=SHARE,
        source="Results, Fig. 6",
    ),
    Claim(
        14,
        "Learned wiring works as well as designed wiring",
        "learned F1 minus designed F1",
        lambda paper: m.f1(paper, "fig7") - m.f1(paper, "fig4"),
        -0.05,
        source="Fig. 7",
    ),
    Claim(
        15,
        "Four postsynaptic spikes suffice",
        "recall of notes learned from at most four",
        m.recall_from_four_spikes,
        0.8,
        span=SHARE,
        source="Discussion",
    ),
    Claim(
        16,
        "Repeats fail without γ adaptation",
        "F1 of repeated notes",
        lambda paper: m.repeat_f1(paper, "no_adaptation"),
        high=0.5,
        span=SHARE,
        source="Supplement, Fig. 8a",
    ),
    Claim(
        17,
        "Repeats work with γ adaptation",
        "F1 of repeated notes",
        lambda paper: m.repeat_f1(paper, "fig9", DESIGNED),
        0.7,
        span=SHARE,
        source="Supplement, Fig. 9",
    ),
    Claim(
        18,
        "Adaptation removes a second set's level shift",
        "fall in the ratio of mean voltages, two sets to one",
        m.adaptation_levels_means,
        0.2,
        source="Methods, Fig. 8b",
    ),
    Claim(
        19,
        "Repeats fail with one summed reward",
        "F1 of repeated notes",
        lambda paper: m.repeat_f1(paper, "summed_reward"),
        high=0.5,
        span=SHARE,
        source="Methods",
    ),
    Claim(
        20,
        "Repeats are learned in calcium epochs",
        "F1 of repeated notes",
        lambda paper: m.repeat_f1(paper, "fig9"),
        0.7,
        span=SHARE,
        source="Supplement, Fig. 9",
    ),
    Claim(
        21,
        "τ_adapt is uncritical from 100 to 250 ms",
        "change in F1 with repeats, from 100 to 250 ms",
        lambda paper: m.f1(paper, "fig9", {TAU_ADAPT: 250}) - m.f1(paper, "fig9", {TAU_ADAPT: 100}),
        -0.05,
        0.05,
        source="Methods",
    ),
    Claim(
        22,
        "Post-hyperpolarization rebound appears",
        "extra spikes in 100 ms after a hold at 0 mV, over one at 8 mV",
        m.rebound,
        1,
        source="Fig. 8c",
    ),
    Claim(
        23,
        "Theta need not be periodic",
        "F1 under irregular theta minus F1 under periodic theta",
        lambda paper: m.f1(paper, "fig7") - m.f1(paper, "periodic_theta"),
        -0.05,
        source="Methods",
    ),
    Claim(
        24,
        "Theta learns in one trial",
        "note F1",
        lambda paper: m.f1(paper, "fig7"),
        0.9,
        span=SHARE,
        source="Fig. 7",
    ),
    Claim(
        25,
        "Noisy gamma learns less than theta in one trial",
        "F1 learned under theta minus F1 learned under noisy gamma",
        lambda paper: m.f1(paper, "fig7") - m.learned_under_gamma(paper, ONE_TRIAL),
        0.1,
        source="Discussion",
    ),
    Claim(
        26,
        "Noisy gamma learns in several trials",
        "note F1 after six",
        m.learned_under_gamma,
        0.8,
        span=SHARE,
        source="Discussion",
    ),
    Claim(
        27,
        "Theta covers a wider range of rates than noisy gamma",
        "how many more of 14 input levels theta synchronises",
        lambda paper: (
            m.synchronised_levels(paper, "fig4") - m.synchronised_levels(paper, "noisy_gamma")
        ),
        1,
        source="Results",
    ),
    Claim(
        28,
        "Added gamma reduces noise",
        "change in onset scatter when gamma is added (ms)",
        lambda paper: (
            m.onset_scatter_ms(paper.play("added_gamma"))
            - m.onset_scatter_ms(paper.play("added_gamma", {m.ADDED: 0}))
        ),
        high=0,
        source="Discussion",
    ),
    *_mechanism(29, "fig4", "theta", onsets="Fig. 4"),
    *_mechanism(31, "periodic_gamma", "periodic gamma"),
    *_mechanism(33, "noisy_gamma", "noisy gamma"),
    *_mechanism(35, "coupling", "synaptic coupling"),
    Claim(
        37,
        "All four mechanisms depend on synchrony",
        "largest share of γ spikes that jitter leaves",
        m.most_left_by_jitter,
        high=0.2,
        source=OURS,
    ),
    Claim(
        38,
        "A clock of sinusoids learns a longer sequence",
        "note F1 for twenty notes",
        lambda paper: m.f1(paper, "sinusoid_clock"),
        0.8,
        span=SHARE,
        source="Discussion",
    ),
    Claim(
        39,
        "The S cells need not be identical",
        "note F1",
        lambda paper: m.f1(paper, "diverse_cells"),
        0.8,
        span=SHARE,
        source="Results",
    ),
    Claim(
        40,
        "S-pair synchrony falls with the difference in input",
        "rank correlation over bins",
        lambda paper: pair_synchrony(as_recording(paper.play("fig7").played())).trend,
        high=-0.7,
        span=CORRELATION,
        source="Predictions",
    ),
    Claim(
        41,
        "First-spike synchrony follows the similarity of doublet intervals",
        "rank correlation with their difference, over bins",
        lambda paper: doublet_synchrony(as_recording(paper.play("fig7").played())).trend,
        high=-0.7,
        span=CORRELATION,
        source="Predictions",
    ),
    Claim(
        42,
        "Single-cell speed estimates correlate across cells",
        "mean pairwise correlation",
        lambda paper: (
            speed_agreement(as_recording(paper.play("varying_speed").played())).correlation
        ),
        0.5,
        span=CORRELATION,
        source="Predictions",
    ),
    Claim(
        43,
        "Adaptation is what rescues repeats",
        "gain in the F1 of repeated notes, from no adaptation to adaptation",
        lambda paper: m.repeat_f1(paper, "fig9", DESIGNED) - m.repeat_f1(paper, "no_adaptation"),
        0.2,
        source="Supplement, Fig. 8",
    ),
    Claim(
        44,
        "Epochs are what lets repeats be learned",
        "gain in the F1 of repeated notes, from one summed reward to epochs",
        lambda paper: m.repeat_f1(paper, "fig9") - m.repeat_f1(paper, "summed_reward"),
        0.2,
        source="Methods",
    ),
    Claim(
        45,
        "Depression keeps loud notes from outlasting quiet ones",
        "fall in loud bursts' extra length when depression is added (ms)",
        m.depression_shortens_loud_bursts,
        50,
        source="Results, Fig. 3",
    ),
    Claim(
        46,
        "No note is lost",
        "share of notes with fewer than two γ spikes",
        lambda paper: m.share_lost(paper.play("fig7")),
        high=0.02,
        span=SHARE,
        source="Fig. 7b",
    ),
    Claim(
        47,
        "No repeated note is lost",
        "share of them with fewer than two γ spikes",
        lambda paper: m.repeats_lost(paper.play("fig9")),
        high=0.05,
        span=SHARE,
        source="Supplement, Fig. 9b",
    ),
    Claim(
        48,
        "The decode of learned wiring resembles the target's",
        "correlation of Figs. 7d and 7c",
        lambda paper: m.resemblance(paper, {}),
        0.8,
        span=CORRELATION,
        source="Fig. 7",
    ),
    Claim(
        49,
        "The decode of designed wiring resembles the target's",
        "correlation of Figs. 7e and 7c",
        lambda paper: m.resemblance(paper, DESIGNED),
        0.8,
        span=CORRELATION,
        source="Fig. 7",
    ),
    Claim(
        50,
        "A summed reward starves the weaker of two unequal epochs",
        "its share of the synapses",
        m.weaker_epochs_share,
        high=0.35,
        span=SHARE,
        source="Methods",
    ),
    Claim(
        51,
        "The starved epoch is then lost",
        "how much more often than with calcium epochs",
        m.weaker_epochs_extra_loss,
        0.2,
        source="Methods",
    ),
    Claim(
        52,
        "Added gamma helps noisy S cells more than a steady drive does",
        "F1 with gamma minus F1 with a steady drive of its RMS",
        m.gamma_over_steady_drive,
        0.01,
        source="Discussion",
    ),
    Claim(
        53,
        "Notes come back with different durations",
        "replayed length of the 0.5 s notes over that of the 0.25 s notes",
        m.long_over_short,
        1.5,
        source="Abstract",
    ),
    # From here on, the side without X has its best settings too. Each bound was set beforehand.
    Claim(
        54,
        "No single threshold serves without adaptation",
        "the lower F1, of repeated notes or of the others",
        c.UNADAPTING.scored,
        high=0.7,
        span=SHARE,
        source="Supplement, Fig. 8a",
        replaces=16,
    ),
    Claim(
        55,
        "Adaptation lets one threshold serve both kinds of cell",
        "gain in that lower F1",
        c.lead(c.ADAPTING, c.UNADAPTING),
        0.2,
        source="Supplement, Fig. 8b",
        replaces=43,
    ),
    Claim(
        56,
        "Adaptation removes most of the level shift",
        "share removed, against the volleys' height",
        m.shift_removed,
        0.5,
        source="Methods, Fig. 8b",
        replaces=18,
    ),
    Claim(
        57,
        "One summed reward cannot learn repeats",
        "the lower F1, of repeated notes or of the others",
        c.SUMMED.scored,
        high=0.5,
        span=SHARE,
        source="Methods",
        replaces=19,
    ),
    Claim(
        58,
        "Epochs learn repeats better than a summed reward",
        "gain in that lower F1",
        c.lead(c.EPOCHS, c.SUMMED),
        0.2,
        source="Methods",
        replaces=44,
    ),
    Claim(
        59,
        "A summed reward loses the weaker of two epochs",
        "how much more often than calcium epochs do",
        c.lead(c.UNEQUAL_SUMMED, c.UNEQUAL_EPOCHS, m.weaker_lost),
        0.2,
        source="Methods",
        replaces=51,
    ),
    Claim(
        60,
        "Without depression, loud notes outlast quiet ones",
        "rise in loud bursts' extra length (ms)",
        c.lead(c.UNDEPRESSING, c.DEPRESSING, m.loud_overrun_ms),
        50,
        source="Results, Fig. 3",
        replaces=45,
    ),
    Claim(
        61,
        "Depression improves the replay",
        "gain in note F1",
        c.lead(c.DEPRESSING, c.UNDEPRESSING),
        0.05,
        source="Discussion",
    ),
    Claim(
        62,
        "In one trial, theta learns more than any noisy gamma",
        "gain in note F1",
        c.lead(c.THETA, c.NOISY_GAMMA),
        0.1,
        source="Discussion",
        replaces=25,
    ),
    Claim(
        63,
        "Theta covers more rates than any noisy gamma",
        "how many more of 14 input levels",
        m.levels_beyond_any_gamma,
        1,
        source="Results",
        replaces=27,
    ),
    Claim(
        64,
        "Added gamma steadies the onsets",
        "change in their scatter (ms)",
        c.lead(c.ADDED_GAMMA, c.NO_ADDED_GAMMA, m.onset_scatter_ms),
        high=0,
        source="Discussion",
        replaces=28,
    ),
    Claim(
        65,
        "In noise, added gamma beats a steady drive",
        "gain in note F1",
        c.lead(c.GAMMA_IN_NOISE, c.STEADY_IN_NOISE),
        0.01,
        source="Discussion",
        replaces=52,
    ),
)
REPLACED_BY = {claim.replaces: claim.id for claim in CLAIMS if claim.replaces}
