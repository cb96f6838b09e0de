"""Warnings about a run: keys that do nothing, a neuron that does not suit, a circuit that fails."""

import logging
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from mae_cli._util.messages import log, some
from mae_cli.config import components, uses
from mae_cli.config.document import with_values
from mae_cli.config.experiment import Config, ModelConfig
from mae_cli.config.origins import preset_meant, unusual_keys
from mae_cli.model.cells.membrane import rate_curve
from mae_cli.model.cells.parts import reads
from mae_cli.model.network import Network, Trial
from mae_cli.run.weight_check import weight_remark
from mae_cli.storage.run import Run

ONSET_SHARE = 0.7  # of a quiet note's current, at which the built-in neuron begins to fire
LEAST_NOISE_MV = 0.03  # that parts a playback's spikes from those of learning, with no rhythm
# The keys of `synapses` and `gamma_cells`. The built-in γ cell reads all but the first two kinds.
NOT_FOR_PARTS = ("model", "parameters", "weight", "scaling", "refractory_ms")
OF_THE_SYNAPSE = ("depression", "recovery_ms", "tau_on_ms", "tau_off_ms")
CHOOSE_ADAPTING = ("adapting", "adapting_weight")
WeightJudge = Callable[[Run, list[str]], str | None]  # a warning, from a run and its changed keys


def advise(run: Run, judge_weight: WeightJudge | None = None) -> None:
    """Warn about a run. The weight of a changed circuit is judged by trial replays, by default."""
    if not log.isEnabledFor(logging.WARNING):
        return
    network = run.playback.network if run.playback else run.network
    idle, changed = idle_and_changed(run.config, run.learned_config)
    for key, cause in idle.items():
        log.warning(f"{key} has no effect {cause}")
    if "gamma_cells.adaptation_per_mv" in changed and _none_adapts(network):
        log.warning(
            "gamma_cells.adaptation_per_mv has no effect, since no γ cell has more than one set "
            "of synapses. To make every cell adapt, set gamma_cells.adapting=all"
        )
    remark = _rate_remark(network.config) or _frozen_remark(run.learned_config, run.config)
    if changed and not remark and network.wiring.s_cell.size:
        remark = (judge_weight or weight_remark)(run, changed)
    if remark:
        log.warning(remark)


def remark_on_wiring(network: Network, learning: Trial) -> None:
    """Warn of the labels of one sequence that made no synapse."""
    wiring, labels = network.wiring, network.labels
    wired = set(wiring.node_label[np.diff(wiring.node_start) > 0].tolist())
    unwired = [number for number in range(len(labels)) if number not in wired]
    if not unwired:
        return
    lost = "no synapse was made, so nothing can be replayed"
    if wired:
        lost = f"no synapse was made for {some([labels[number] for number in unwired])}"
    cause = "The γ cells fired too few spikes for an epoch, or no S cell earned a reward"
    if not np.isin(learning.gamma.ids, unwired).any():
        cause = "The γ cells did not fire while they heard it; raise s_cells.bias_mv"
    log.warning(f"{lost}. {cause}")


def idle_and_changed(played: Config, learned: Config) -> tuple[dict[str, str], list[str]]:
    """Of the keys that differ from the preset: why some do nothing; and those of the circuit."""
    unseeded = {"seed": 0, "playback.seed": None}  # so that the runs of one point share the answer
    unusual, idle, changed = _by_use(with_values(played, unseeded), with_values(learned, unseeded))
    causes = {key: f"without {' or '.join(uses.NEEDS[key])}" for key in idle}
    for key in unusual:
        if part := _not_reading(played, key):
            causes[key] = f"on the {part.family} '{part.name(played)}', which does not read it"
    return causes, [key for key in changed if key not in causes]


def _not_reading(config: Config, key: str) -> components.Slot | None:
    """The part that has taken the place of a built-in one, if it leaves that one's key unread."""
    section, _, name = key.partition(".")
    if section not in ("synapses", "gamma_cells") or name in NOT_FOR_PARTS:
        return None
    slot = components.SYNAPSE if name in OF_THE_SYNAPSE else components.GAMMA_CELL
    if components.is_built_in(slot.family, str(slot.name(config))):
        return None
    ways = (f"config.{key}", f"membrane.{'adapts' if name in CHOOSE_ADAPTING else name}")
    is_read = any(reads(part.make(config), way) for part in components.PARTS[1:] for way in ways)
    return None if is_read else slot


@lru_cache(maxsize=8)
def _by_use(played: Config, learned: Config) -> tuple[list[str], list[str], list[str]]:
    unusual, idle = unusual_keys(played), []
    # An added component may read any key. One that did its work in learning is not idle either.
    if components.is_stock(played):
        idle = [key for key in unusual if uses.is_idle(played, key) and uses.is_idle(learned, key)]
    changed = [key for key in unusual if key in uses.CIRCUIT and key not in idle]
    if "mechanism" in changed and _is_tuned_for_its_mechanism(played):
        changed.remove("mechanism")
    return unusual, idle, changed


def _is_tuned_for_its_mechanism(config: Config) -> bool:
    return f"mechanism={config.mechanism}" in preset_meant(config).when


def _rate_remark(config: ModelConfig) -> str | None:
    """A warning if the neuron fires with no input, or is silent for the quietest note."""
    curve, s, quiet = rate_curve(config), config.s_cells, config.sensory.quiet_current
    if curve is None:
        return None
    firing = curve.currents[np.isfinite(curve.intervals_ms)]
    if firing.size and firing[0] == 0:
        return f"the neuron '{s.neuron}' fires with no input; lower s_cells.bias_mv"
    if not firing.size:
        return f"the neuron '{s.neuron}' never fires; raise s_cells.bias_mv or s_cells.drive_mv"
    if firing[0] <= quiet:
        return None
    bias_mv = s.bias_mv + s.drive_mv * (firing[0] - ONSET_SHARE * quiet)
    return (
        f"the neuron '{s.neuron}' fires from a current of {firing[0]:.2g}, and a quiet note gives "
        f"{quiet:g}; raise s_cells.bias_mv to about {bias_mv:.3g}"
    )


def _frozen_remark(*configs: Config) -> str | None:
    """A warning if nothing makes the S spikes of a playback differ from those of learning."""
    for config in configs:
        has_rhythm = uses.is_idle(config, "theta.peak") or config.theta.peak > 0
        if has_rhythm or config.s_cells.noise_mv >= LEAST_NOISE_MV or config.clock.noise:
            return None
    return (
        "with no theta and next to no noise, a replay at 1x can repeat the very spikes of "
        "learning. It then collapses under jitter although nothing synchronises the cells, and "
        "it fails at any other speed"
    )


def _none_adapts(network: Network) -> bool:
    cells, synapses = network.config.gamma_cells, np.diff(network.wiring.node_start)
    one_set_each = synapses.max(initial=0) <= network.config.learning.synapses
    return cells.adaptation_per_mv > 0 and cells.adapting != "all" and bool(one_set_each)
