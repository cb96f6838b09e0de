"""Fair contests. To ask whether X helps, each side is given its own best weight.

That is chosen on seeds of its own, among the weights at which the replay needs synchrony.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mae_cli._util.workers import Workers
from mae_cli.config.document import NO_SETTINGS, Settings, with_values
from mae_cli.config.experiment import Config
from mae_cli.model.play import play_together
from mae_cli.run.playing import as_if_learned
from mae_cli.storage.run import Run
from mae_cli.studies.paper import measures as m
from mae_cli.studies.paper.experiments import NO_DEPRESSION, Experiments

FACTORS = tuple(2 ** (step / 8) for step in range(-8, 6))  # on the weight: 0.5 to 1.54, 9% apart
MOST_LEFT_BY_JITTER = 0.2  # of the γ spikes


def every_notes_f1(run: Run) -> float:
    """As `score` gives it, without the time that the other scores take."""
    return m.f1_of(run, run.target)


def worse_f1(run: Run) -> float:
    """The F1 of the notes that come back or that of the others, whichever is lower."""
    repeated = m.repeated(run.target)
    others = tuple(event for event in run.target if event not in repeated)
    return min(m.f1_of(run, repeated), m.f1_of(run, others))


def _as_it_is(_: Experiments) -> Sequence[Settings]:
    return [NO_SETTINGS]


def _one_trial_at_each_amplitude(paper: Experiments) -> Sequence[Settings]:
    rms_mv = paper.experiment_value("several_trials", m.RMS)
    return [{"learning.trials": 1, m.RMS: rms_mv * factor} for factor in m.AMPLITUDES]


@dataclass(frozen=True)
class Side:
    """One experiment's wiring, played under the settings of the same or another."""

    name: str
    learned: str
    played: str
    merit: Callable[[Run], float] = every_notes_f1
    # The ways in which it may learn, of which it takes the best.
    learning: Callable[[Experiments], Sequence[Settings]] = field(default=_as_it_is)
    playing: Callable[[Experiments], Settings] = field(default=lambda _: NO_SETTINGS)

    def _setup(self, paper: Experiments, way: int, more: Settings) -> tuple[Run, Config]:
        learned = paper.learn(self.learned, self.learning(paper)[way])
        config = paper.config(self.played, {**self.playing(paper), **more})
        return learned, as_if_learned(learned, config).learned_config

    def trials(self, paper: Experiments) -> list[list[float]]:
        """For each way and weight: its merit, its γ spikes, and its γ spikes under jitter."""
        rows = []
        for way in range(len(self.learning(paper))):
            learned, config = self._setup(paper, way, {"playback.trials": 1})
            configs = (_weighted(config, f, own) for f in FACTORS for own in (None, "jitter"))
            networks = [replace(learned.network, config=own.without_sequence()) for own in configs]
            played = play_together(networks, Workers())
            for intact, jittered in zip(played[::2], played[1::2], strict=True):
                spikes = (playback.trials[0].gamma.ids.size for playback in (intact, jittered))
                rows.append([self.merit(replace(learned, playback=intact)), *spikes])
        return rows

    def run(self, paper: Experiments) -> Run:
        """Its replay, as it was tuned."""
        way, step = divmod(paper.tuned[self.name], len(FACTORS))
        learned, config = self._setup(paper, way, NO_SETTINGS)
        return paper.replay(learned, _weighted(config, FACTORS[step], config.playback.control))

    def scored(self, paper: Experiments) -> float:
        return self.merit(self.run(paper))


def _weighted(config: Config, factor: float, control: str | None) -> Config:
    weight = factor * float(config.synapses.weight)
    return with_values(config, {"synapses.weight": weight, "playback.control": control})


def best_choice(by_seed: list[Any]) -> int:
    """The best row of a side's `trials`. Of equals, it is the middle one."""
    merit, spikes, jittered = np.mean(by_seed, axis=0).T
    needs_synchrony = jittered <= MOST_LEFT_BY_JITTER * spikes
    if (needs_synchrony & (merit > 0)).any():
        merit = np.where(needs_synchrony, merit, -np.inf)
    equals = np.flatnonzero(merit == merit.max())
    return int(equals[equals.size // 2])


def described(choice: int) -> dict[str, float]:
    way, step = divmod(choice, len(FACTORS))
    return {"way_of_learning": way, "factor_on_weight": round(FACTORS[step], 3)}


ADAPTING = Side("adapting", "fig9", "fig9", worse_f1, lambda _: [{"learning.designed": True}])
UNADAPTING = Side("not adapting", "no_adaptation", "no_adaptation", worse_f1)
EPOCHS = Side("epochs", "fig9", "fig9", worse_f1)
SUMMED = Side("one summed reward", "summed_reward", "summed_reward", worse_f1)
UNEQUAL_EPOCHS = Side(
    "unequal epochs", "unequal_epochs", "unequal_epochs",
    learning=lambda _: [{"learning.summed_reward": False}],
)  # fmt: skip
UNEQUAL_SUMMED = Side("unequal, summed", "unequal_epochs", "unequal_epochs")
DEPRESSING = Side("depressing", "fig4", "fig4")
UNDEPRESSING = Side("not depressing", "fig4", "fig4", playing=lambda _: NO_DEPRESSION)
THETA = Side("learned under theta", "fig7", "fig7")
NOISY_GAMMA = Side(
    "learned under noisy gamma", "several_trials", "fig7", learning=_one_trial_at_each_amplitude
)
ADDED_GAMMA = Side("added gamma", "fig7", "added_gamma")
NO_ADDED_GAMMA = Side("no added gamma", "fig7", "added_gamma", playing=lambda _: {m.ADDED: 0})
GAMMA_IN_NOISE = Side("gamma in noise", "fig7", "noisy_cells")
STEADY_IN_NOISE = Side(
    "steady drive in noise", "fig7", "noisy_cells", playing=m.steady_in_place_of_gamma
)
SIDES = (
    ADAPTING, UNADAPTING, EPOCHS, SUMMED, UNEQUAL_EPOCHS, UNEQUAL_SUMMED, DEPRESSING, UNDEPRESSING,
    THETA, NOISY_GAMMA, ADDED_GAMMA, NO_ADDED_GAMMA, GAMMA_IN_NOISE, STEADY_IN_NOISE,
)  # fmt: skip


def lead(
    one: Side, other: Side, measure: Callable[[Run], float] | None = None
) -> Callable[[Experiments], float]:
    """A measure of one side, less that of the other. By default it is the merit."""
    measured = measure or one.merit
    return lambda paper: measured(one.run(paper)) - measured(other.run(paper))
