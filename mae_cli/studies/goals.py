"""What a search aims at: one score to raise or lower, and bounds on any others."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from mae_cli._util.messages import InputError
from mae_cli.analysis.comparison import check_score_name
from mae_cli.analysis.results_file import Means
from mae_cli.analysis.scores import TITLES
from mae_cli.config import components

BOUND = re.compile(
    r"\s*([\w-]+)\s*(<=|>=|<|>)\s*([-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?)\s*"
)
LEAST_SHORTFALL = 1e-9  # of a score that equals a bound which it must pass
LEAST_SCALE = 0.1  # a shortfall is measured against its bound, or against this if that is nearer 0


@dataclass(frozen=True)
class Requirement:
    name: str
    sign: str
    bound: float

    def shortfall(self, value: float | None) -> float:
        if value is None:
            return math.inf
        beyond = value - self.bound if self.sign.startswith("<") else self.bound - value
        if beyond == 0 and "=" not in self.sign:
            return LEAST_SHORTFALL
        return max(beyond, 0) / max(abs(self.bound), LEAST_SCALE)


@dataclass(frozen=True)
class Goal:
    score: str
    direction: int  # 1 to raise it, and -1 to lower it
    requirements: tuple[Requirement, ...]

    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([self.score, *(needed.name for needed in self.requirements)]))

    def controls(self) -> list[str]:
        return [control for name in self.names() if (control := _control_in(name))]

    def merit(self, means: Means) -> float:
        return self.direction * (means[self.score] or 0.0)

    def shortfall(self, means: Means) -> float:
        """How far some scores are from meeting every requirement; 0 if they do."""
        return sum(needed.shortfall(means[needed.name]) for needed in self.requirements)

    def requirements_text(self) -> str:
        return " and ".join(f"{one.name}{one.sign}{one.bound:g}" for one in self.requirements)


def goal_of(maximize: str | None, minimize: str | None, require: Sequence[str]) -> Goal:
    score = maximize or minimize
    if not score or (maximize and minimize):
        raise InputError("a search needs one score, to either --maximize or --minimize")
    _check_name("--maximize" if maximize else "--minimize", score)
    requirements = []
    for text in require:
        if not (found := BOUND.fullmatch(text)):
            raise InputError(
                f"--require {text}: write it as NAME<=NUMBER or NAME>=NUMBER, in quotes"
            )
        _check_name("--require", found[1])
        requirements.append(Requirement(found[1], found[2], float(found[3])))
    return Goal(score, 1 if maximize else -1, tuple(requirements))


def _check_name(option: str, name: str) -> None:
    if not _control_in(name):
        check_score_name(option, name, list(components.added_scores))


def _control_in(name: str) -> str | None:
    """The control of a score such as jitter_f1."""
    scores = (*TITLES, *components.added_scores)
    controls = () if name in scores else components.names("control")
    return next((one for one in controls if name.removeprefix(f"{one}_") in scores), None)
