"""Whether the claims hold away from our tuned point, in circuits drawn at random around it."""

from dataclasses import replace
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np

from mae_cli._util.seeds import Stream
from mae_cli.analysis.statistics import mean_of
from mae_cli.run.weight_check import WEIGHT
from mae_cli.studies.paper.claims import CLAIMS, REPLACED_BY, Claim
from mae_cli.studies.paper.experiments import Experiments
from mae_cli.studies.paper.study import Measured

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CIRCUITS, SPREAD = 24, 0.2
BIAS = "s_cells.bias_mv"
# Every amount that the paper leaves open and its experiments use, except for the weight.
OUR_VALUES = (
    "clock.field_width_s", "clock.ring.tau_ms", "clock.ring.e_to_i", "clock.ring.i_to_e",
    "clock.ring.i_to_i", "clock.ring.offset_deg", "s_cells.per_second", "s_cells.noise_mv", BIAS,
    "s_cells.drive_mv", "s_cells.min_peak_current", "s_cells.max_peak_current",
    "gamma_rhythm.bandwidth_hz", "gamma_rhythm.rms_mv", "coupling.strength_mv_ms",
    "coupling.excitation_ms", "coupling.inhibition_ms", "gamma_cells.adaptation_per_mv",
    "gamma_cells.adapting_leak", "gamma_cells.adapting_weight", "gamma_cells.adapting_rest_mv",
    "sensory.quiet_current", "sensory.loud_current", "learning.calcium_threshold",
    "decoder.weight_mv", "notes.gap_ms", "notes.min_spikes", "notes.shortest_interval_ms",
    "notes.interval_quantile", "notes.smoothing_ms", "notes.edge", "notes.overhang_ms",
)  # fmt: skip
COUNTED = tuple(claim for claim in CLAIMS if claim.id not in REPLACED_BY)


def circuits_around(paper: Experiments) -> list[Experiments]:
    """The circuit itself, and then a Latin hypercube round it."""
    random = Stream(paper.config("fig7").seed).child("circuits").generator()
    strata = [random.permutation(CIRCUITS) + random.random(CIRCUITS) for _ in OUR_VALUES]
    factors = np.round(1 + SPREAD * (2 * np.array(strata).T / CIRCUITS - 1), 3)
    factors = factors[np.argsort(factors[:, OUR_VALUES.index(BIAS)])]
    drawn = (dict(zip(OUR_VALUES, row, strict=True)) for row in factors.tolist())
    return [paper, *(replace(paper, factors=own) for own in drawn)]


def is_met(claim: Claim, found: Measured) -> bool:
    """A circuit has too few seeds for an interval to decide much, so its mean is judged."""
    mean = mean_of(found.column(claim.id))
    return mean is not None and claim.low <= mean <= claim.high


def shares(found: list[Measured]) -> list[dict[str, Any]]:
    """For each claim, the share of the drawn circuits in which it holds."""
    held = {claim: fmean(is_met(claim, one) for one in found[1:]) for claim in CLAIMS}
    return [{"id": own.id, "claim": own.claim, "share": round(held[own], 3)} for own in CLAIMS]


def table(found: list[Measured]) -> list[list[Any]]:
    """A row for each circuit: its factors, and each claim's mean."""
    keys = (*OUR_VALUES, WEIGHT)
    rows: list[list[Any]] = [["circuit", *keys, *(f"claim {claim.id}" for claim in CLAIMS)]]
    for number, one in enumerate(found):
        factors = (one.circuit.factors.get(key, 1.0) for key in keys)
        rows.append([number, *factors, *(mean_of(one.column(claim.id)) for claim in CLAIMS)])
    return rows


def figure_of(found: list[Measured]) -> "Figure":
    from matplotlib.colors import ListedColormap

    from mae_cli.display import style

    met = np.array([[is_met(claim, one) for one in found] for claim in COUNTED])
    share = met[:, 1:].mean(axis=1)
    order = np.argsort(-share, kind="stable")
    caption = (
        f"Claims by circuits. Blue: the mean of {len(found[0].seeds)} seeds meets the bound. "
        "The first column has our values. In the others, each of those is moved by up to "
        f"{SPREAD:.0%}. In all, the weight is found again. Right: the share of the moved "
        "circuits in which a claim holds."
    )

    @style.styled
    def draw() -> "Figure":
        figure, panels = style.panels("a", 1.5 + 0.175 * len(COUNTED), caption)
        axes, colours = panels["a"], ListedColormap(["#e8e8e8", style.BLUE])
        axes.pcolormesh(met[order], cmap=colours, vmin=0, vmax=1, edgecolors="white", linewidth=0.5)
        axes.axvline(1, color="black")
        middles = np.arange(len(COUNTED)) + 0.5
        axes.set_yticks(middles, [f"{COUNTED[n].claim} ({COUNTED[n].id})" for n in order], size=7.5)
        biases = [f"{one.circuit.factors[BIAS] - 1:+.0%}" for one in found[1:]]
        axes.set_xticks(np.arange(len(found)) + 0.5, ["ours", *biases], rotation=90, size=7.5)
        axes.set(xlabel="circuits, by the change in the S cells' bias", ylim=(len(COUNTED), 0))
        right = axes.secondary_yaxis("right")
        right.set_yticks(middles, [f"{share[n]:.0%}" for n in order], size=7.5)
        return figure

    return draw()
