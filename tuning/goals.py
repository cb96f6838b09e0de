"""What a search can aim at, each measured on one seed. A claim goes by its number."""

from collections.abc import Callable

from mae_cli.analysis.scoring.scores import score
from mae_cli.storage.run import Run
from mae_cli.studies.paper import measures, regime
from mae_cli.studies.paper.claims import CLAIMS
from mae_cli.studies.paper.lab import Lab
from mae_cli.studies.paper.spike_measures import repeats_lost, share_inside, share_lost

EXTREMES = {"sequence.pattern.intensities": (1.0, 1.0, 0.02)}
BACKWARDS = {"playback.speed": 3, "playback.reverse": True}

MEASURES: dict[str, Callable[[Lab], float | None]] = {
    **{str(claim.id): claim.measure for claim in CLAIMS},
    "lost": lambda lab: share_lost(lab.play("fig7")),
    "extremes lost": lambda lab: share_lost(lab.play("fig7", learning=EXTREMES)),
    "Fig. 9 lost": lambda lab: share_lost(lab.play("fig9")),
    "repeats lost": lambda lab: repeats_lost(lab.play("fig9")),
    "inside": lambda lab: share_inside(lab.play("fig7")),
    "Fig. 9 inside": lambda lab: share_inside(lab.play("fig9")),
    "jitter": measures.learned_left_by_jitter,
    "present backwards": lambda lab: score(lab.play("fig7", BACKWARDS)).notes_present,
    "intensity": lambda lab: score(lab.play("fig7")).intensity_spearman,
    "cells": regime.s_cells,
    "active": regime.share_active,
    "tau once": lambda lab: regime.adapting_tau_ms(lab, "once"),
    "tau twice": lambda lab: regime.adapting_tau_ms(lab, "twice"),
}


def _under(name: str) -> dict[str, Callable[[Lab], float | None]]:
    """Fig. 4's wiring under another mechanism."""

    def run(lab: Lab) -> Run:
        return lab.play_under(lab.learn("fig4"), name)

    return {
        f"{name} lost": lambda lab: share_lost(run(lab)),
        f"{name} inside": lambda lab: share_inside(run(lab)),
        f"{name} jitter": lambda lab: measures.left_by_jitter(lab, name),
    }


for _name in measures.MECHANISMS:
    MEASURES |= _under(_name)
