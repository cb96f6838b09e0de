"""The paper's claims and our own, each with its criterion, and how they are judged."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mae_cli.analysis.scores import ANY, CORRELATION, SHARE, Span, score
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


@dataclass(frozen=True)
class Claim:
    """A claim that a quantity's mean lies from `low` to `high`."""

    id: int  # a released claim keeps its number
    source: str  # where the paper says it, or OURS
    claim: str
    quantity: str
    measure: Callable[[Experiments], float | None]
    low: float = -math.inf
    high: float = math.inf
    span: Span = ANY  # of the quantity
    replaces: int | None = None  # a claim whose control was not tuned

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
        Claim(first_id, "Discussion", f"The designed wiring keeps the order under {words}",
              "order correlation × share of notes present",
              lambda paper: m.ordered_share(paper, name), low=0.8, span=CORRELATION),
        Claim(first_id + 1, onsets, f"The designed wiring keeps the onsets under {words}",
              "note F1",
              lambda paper: m.under(paper, name).f1, low=0.8, span=SHARE),
    )  # fmt: skip


# A row: the number, where the paper says it, the claim; what is measured; how, and its bounds.
CLAIMS = (
    Claim(1, "Fig. 2a", "A strong conductance pulse synchronises equal inputs",
          "rise in 2 ms coincidence",
          lambda paper: m.synchrony_gain(paper, strong_pulse), low=0.3),
    Claim(2, "Fig. 2c", "Three modest pulses do so too",
          "rise in 2 ms coincidence",
          lambda paper: m.synchrony_gain(paper, modest_pulses), low=0.3),
    Claim(3, "Fig. 2b", "The interval after a pulse encodes the input's level",
          "rank correlation of 1 / interval with input",
          m.interval_code, low=0.9, span=CORRELATION),
    Claim(4, "Fig. 3", "Depression evens out the γ voltage across intensities",
          "fall in the ratio of highest to lowest peak",
          m.depression_levels_peaks, low=0.05),
    Claim(5, "Fig. 3c", "With depression, one γ threshold serves quiet notes",
          "recall",
          lambda paper: m.recall_at(paper, min), low=0.85, span=SHARE),
    Claim(6, "Fig. 3c", "The same threshold serves loud notes",
          "recall",
          lambda paper: m.recall_at(paper, max), low=0.85, span=SHARE),
    Claim(7, "Fig. 4c", "The neural decoder's peaks encode intensity",
          "rank correlation",
          m.trace_ranks_intensity, low=0.8, span=CORRELATION),
    Claim(8, "Fig. 5a", "Order survives 3x",
          "order correlation",
          lambda paper: m.order(paper, {"playback.speed": 3}), low=0.98, span=CORRELATION),
    Claim(9, "Fig. 5a", "Order survives 10x",
          "order correlation",
          lambda paper: m.order(paper, {}), low=0.9, span=CORRELATION),
    Claim(10, "Fig. 5b", "Order reverses at 10x backwards",
          "order correlation",
          lambda paper: m.order(paper, {"playback.reverse": True}), high=-0.9, span=CORRELATION),
    Claim(11, OURS, "Most notes are present at 10x",
          "share of notes present",
          lambda paper: score(paper.play("fig5")).notes_present, low=0.8, span=SHARE),
    Claim(12, OURS, "Replay at 10x still depends on synchrony",
          "share of γ spikes that jitter leaves",
          lambda paper: m.left_by_jitter(paper, "fig5"), high=0.2),
    Claim(13, "Results, Fig. 6", "Learned wiring is virtually identical to designed wiring",
          "share of synapses in common",
          m.overlap, low=0.8, span=SHARE),
    Claim(14, "Fig. 7", "Learned wiring works as well as designed wiring",
          "learned F1 minus designed F1",
          lambda paper: m.f1(paper, "fig7") - m.f1(paper, "fig4"), low=-0.05),
    Claim(15, "Discussion", "Four postsynaptic spikes suffice",
          "recall of notes learned from at most four",
          m.recall_from_four_spikes, low=0.8, span=SHARE),
    Claim(16, "Supplement, Fig. 8a", "Repeats fail without γ adaptation",
          "F1 of repeated notes",
          lambda paper: m.repeat_f1(paper, "no_adaptation"), high=0.5, span=SHARE),
    Claim(17, "Supplement, Fig. 9", "Repeats work with γ adaptation",
          "F1 of repeated notes",
          lambda paper: m.repeat_f1(paper, "fig9", DESIGNED), low=0.7, span=SHARE),
    Claim(18, "Methods, Fig. 8b", "Adaptation removes a second set's level shift",
          "fall in the ratio of mean voltages, two sets to one",
          m.adaptation_levels_means, low=0.2),
    Claim(19, "Methods", "Repeats fail with one summed reward",
          "F1 of repeated notes",
          lambda paper: m.repeat_f1(paper, "summed_reward"), high=0.5, span=SHARE),
    Claim(20, "Supplement, Fig. 9", "Repeats are learned in calcium epochs",
          "F1 of repeated notes",
          lambda paper: m.repeat_f1(paper, "fig9"), low=0.7, span=SHARE),
    Claim(21, "Methods", "τ_adapt is uncritical from 100 to 250 ms",
          "change in F1 with repeats, from 100 to 250 ms",
          m.gain_from_slower_adaptation, low=-0.05, high=0.05),
    Claim(22, "Fig. 8c", "Post-hyperpolarization rebound appears",
          "extra spikes in 100 ms after a hold at 0 mV, over one at 8 mV",
          m.rebound, low=1),
    Claim(23, "Methods", "Theta need not be periodic",
          "F1 under irregular theta minus F1 under periodic theta",
          lambda paper: m.f1(paper, "fig7") - m.f1(paper, "periodic_theta"), low=-0.05),
    Claim(24, "Fig. 7", "Theta learns in one trial",
          "note F1",
          lambda paper: m.f1(paper, "fig7"), low=0.9, span=SHARE),
    Claim(25, "Discussion", "Noisy gamma learns less than theta in one trial",
          "F1 learned under theta minus F1 learned under noisy gamma",
          lambda paper: m.f1(paper, "fig7") - m.learned_under_gamma(paper, ONE_TRIAL), low=0.1),
    Claim(26, "Discussion", "Noisy gamma learns in several trials",
          "note F1 after six",
          m.learned_under_gamma, low=0.8, span=SHARE),
    Claim(27, "Results", "Theta covers a wider range of rates than noisy gamma",
          "how many more of 14 input levels theta synchronises",
          lambda paper: m.levels_beyond_gamma(paper, amplitudes=[1]), low=1),
    Claim(28, "Discussion", "Added gamma reduces noise",
          "change in onset scatter when gamma is added (ms)",
          m.scatter_from_added_gamma, high=0),
    *_mechanism(29, "fig4", "theta", onsets="Fig. 4"),
    *_mechanism(31, "periodic_gamma", "periodic gamma"),
    *_mechanism(33, "noisy_gamma", "noisy gamma"),
    *_mechanism(35, "coupling", "synaptic coupling"),
    Claim(37, OURS, "All four mechanisms depend on synchrony",
          "largest share of γ spikes that jitter leaves",
          m.most_left_by_jitter, high=0.2),
    Claim(38, "Discussion", "A clock of sinusoids learns a longer sequence",
          "note F1 for twenty notes",
          lambda paper: m.f1(paper, "sinusoid_clock"), low=0.8, span=SHARE),
    Claim(39, "Results", "The S cells need not be identical",
          "note F1",
          lambda paper: m.f1(paper, "diverse_cells"), low=0.8, span=SHARE),
    Claim(40, "Predictions", "S-pair synchrony falls with the difference in input",
          "rank correlation over bins",
          lambda paper: pair_synchrony(m.recorded(paper, "fig7")).trend,
          high=-0.7, span=CORRELATION),
    Claim(41, "Predictions", "First-spike synchrony follows the similarity of doublet intervals",
          "rank correlation with their difference, over bins",
          lambda paper: doublet_synchrony(m.recorded(paper, "fig7")).trend,
          high=-0.7, span=CORRELATION),
    Claim(42, "Predictions", "Single-cell speed estimates correlate across cells",
          "mean pairwise correlation",
          lambda paper: speed_agreement(m.recorded(paper, "varying_speed")).correlation,
          low=0.5, span=CORRELATION),
    Claim(43, "Supplement, Fig. 8", "Adaptation is what rescues repeats",
          "gain in the F1 of repeated notes, from no adaptation to adaptation",
          lambda paper: m.repeat_f1(paper, "fig9", DESIGNED) - m.repeat_f1(paper, "no_adaptation"),
          low=0.2),
    Claim(44, "Methods", "Epochs are what lets repeats be learned",
          "gain in the F1 of repeated notes, from one summed reward to epochs",
          lambda paper: m.repeat_f1(paper, "fig9") - m.repeat_f1(paper, "summed_reward"), low=0.2),
    Claim(45, "Results, Fig. 3", "Depression keeps loud notes from outlasting quiet ones",
          "fall in loud bursts' extra length when depression is added (ms)",
          m.depression_shortens_loud_bursts, low=50),
    Claim(46, "Fig. 7b", "No note is lost",
          "share of notes with fewer than two γ spikes",
          lambda paper: m.share_lost(paper.play("fig7")), high=0.02, span=SHARE),
    Claim(47, "Supplement, Fig. 9b", "No repeated note is lost",
          "share of them with fewer than two γ spikes",
          lambda paper: m.repeats_lost(paper.play("fig9")), high=0.05, span=SHARE),
    Claim(48, "Fig. 7", "The decode of learned wiring resembles the target's",
          "correlation of Figs. 7d and 7c",
          lambda paper: m.resemblance(paper, {}), low=0.8, span=CORRELATION),
    Claim(49, "Fig. 7", "The decode of designed wiring resembles the target's",
          "correlation of Figs. 7e and 7c",
          lambda paper: m.resemblance(paper, DESIGNED), low=0.8, span=CORRELATION),
    Claim(50, "Methods", "A summed reward starves the weaker of two unequal epochs",
          "its share of the synapses",
          m.weaker_epochs_share, high=0.35, span=SHARE),
    Claim(51, "Methods", "The starved epoch is then lost",
          "how much more often than with calcium epochs",
          m.weaker_epochs_extra_loss, low=0.2),
    Claim(52, "Discussion", "Added gamma helps noisy S cells more than a steady drive does",
          "F1 with gamma minus F1 with a steady drive of its RMS",
          m.gamma_over_steady_drive, low=0.01),
    Claim(53, "Abstract", "Notes come back with different durations",
          "replayed length of the 0.5 s notes over that of the 0.25 s notes",
          m.long_over_short, low=1.5),
    # From here on, the side without X has its best settings too. Each bound was set beforehand.
    Claim(54, "Supplement, Fig. 8a", "No single threshold serves without adaptation",
          "the lower F1, of repeated notes or of the others",
          c.UNADAPTING.scored, high=0.7, span=SHARE, replaces=16),
    Claim(55, "Supplement, Fig. 8b", "Adaptation lets one threshold serve both kinds of cell",
          "gain in that lower F1",
          c.lead(c.ADAPTING, c.UNADAPTING), low=0.2, replaces=43),
    Claim(56, "Methods, Fig. 8b", "Adaptation removes most of the level shift",
          "share removed, against the volleys' height",
          m.shift_removed, low=0.5, replaces=18),
    Claim(57, "Methods", "One summed reward cannot learn repeats",
          "the lower F1, of repeated notes or of the others",
          c.SUMMED.scored, high=0.5, span=SHARE, replaces=19),
    Claim(58, "Methods", "Epochs learn repeats better than a summed reward",
          "gain in that lower F1",
          c.lead(c.EPOCHS, c.SUMMED), low=0.2, replaces=44),
    Claim(59, "Methods", "A summed reward loses the weaker of two epochs",
          "how much more often than calcium epochs do",
          c.lead(c.UNEQUAL_SUMMED, c.UNEQUAL_EPOCHS, m.weaker_lost), low=0.2, replaces=51),
    Claim(60, "Results, Fig. 3", "Without depression, loud notes outlast quiet ones",
          "rise in loud bursts' extra length (ms)",
          c.lead(c.UNDEPRESSING, c.DEPRESSING, m.loud_overrun_ms), low=50, replaces=45),
    Claim(61, "Discussion", "Depression improves the replay",
          "gain in note F1",
          c.lead(c.DEPRESSING, c.UNDEPRESSING), low=0.05),
    Claim(62, "Discussion", "In one trial, theta learns more than any noisy gamma",
          "gain in note F1",
          c.lead(c.THETA, c.NOISY_GAMMA), low=0.1, replaces=25),
    Claim(63, "Results", "Theta covers more rates than any noisy gamma",
          "how many more of 14 input levels",
          m.levels_beyond_gamma, low=1, replaces=27),
    Claim(64, "Discussion", "Added gamma steadies the onsets",
          "change in their scatter (ms)",
          c.lead(c.ADDED_GAMMA, c.NO_ADDED_GAMMA, m.onset_scatter_ms), high=0, replaces=28),
    Claim(65, "Discussion", "In noise, added gamma beats a steady drive",
          "gain in note F1",
          c.lead(c.GAMMA_IN_NOISE, c.STEADY_IN_NOISE), low=0.01, replaces=52),
)  # fmt: skip
REPLACED_BY = {claim.replaces: claim.id for claim in CLAIMS if claim.replaces}
