"""Does any setting make a failing claim hold? python benchmarks/failing_claims.py

Each row changes one setting. It gives the failing claims that the setting bears on, and then three
measures that show what it costs. A claim that holds is in bold.
"""

from statistics import fmean

from common import FIRST_SEED, row, table

from mae_cli.experiments.paper import measures, regime
from mae_cli.experiments.paper.claims import CLAIMS, judge
from mae_cli.experiments.paper.lab import Lab

SEEDS = 20
SWEEPS = (  # a key, its values, and the claims' numbers
    ("synapses.weight", (0.075, 0.088), (11, 12, 14, 16, 20, 21, 23)),
    ("s_cells.per_second", (50, 200), (11, 13, 14, 16, 20, 21, 23)),
    ("learning.trials", (6,), (13, 14)),
    ("gamma_rhythm.rms_mv", (2, 8), (25, 34)),
    ("playback.added_gamma_mv", (0.1, 0.3), (28,)),
    ("coupling.strength_mv_ms", (2.5, 6), (36,)),
    ("clock.field_width_s", (3,), (12, 16, 34, 36)),
)
COSTS = {
    "learned F1": lambda lab: measures.f1(lab, "fig7"),
    "inside": lambda lab: regime.share_inside(lab.play("fig7")),
    "left by jitter": measures.learned_left_by_jitter,
}


def main() -> None:
    claims = {claim.id: claim for claim in CLAIMS}
    table("setting", "claim: measured", *COSTS)
    for key, values, numbers in SWEEPS:
        for value in values:
            base = Lab(None, {key: value, "record.s_cells": "none"})
            labs = [base.for_seed(FIRST_SEED + n) for n in range(SEEDS)]
            cells = []
            for claim in (claims[number] for number in numbers):
                verdict = judge(claim, tuple(map(claim.measure, labs)))
                text = f"{claim.id}: {verdict['measured']:.2f}"
                cells.append(f"**{text}**" if verdict["holds"] else text)
            costs = (fmean(cost(lab) or 0 for lab in labs) for cost in COSTS.values())
            row(f"`{key}` {value}", ", ".join(cells), *costs)


if __name__ == "__main__":
    main()
