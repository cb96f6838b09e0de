"""Scores for tuning `ensemble`, each from more playbacks of the run's opening."""

import mae_cli as mae

OPENING_S = 7.0
# Under these, rate comes nearest to firing the γ cells.
HARDEST = (
    {"speed": 3, "reverse": True},
    {"speed": 6},
    {"settings": {"damage.release": 0.5}},
)


def f1_of_opening(run: mae.Run, **options: object) -> float:
    duration = min(OPENING_S, max(note.end for note in run.target))
    return mae.score(mae.play(run, duration=duration, threads=1, **options)).f1


@mae.register("score", "worst_jittered")
def worst_jittered(run: mae.Run, trial: int) -> float:
    return max(f1_of_opening(run, control="jitter", **options) for options in HARDEST)


@mae.register("score", "at_10x")
def at_10x(run: mae.Run, trial: int) -> float:
    return f1_of_opening(run, speed=10)
