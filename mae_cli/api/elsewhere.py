"""Taking a circuit to Brian2, and its spikes back."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mae_cli._util.messages import InputError
from mae_cli.analysis.same_code import IN_BRIAN2
from mae_cli.api.arguments import checked_run
from mae_cli.model.source import MODEL
from mae_cli.run import brian2_network
from mae_cli.run.records import as_played
from mae_cli.run.settling import require_components
from mae_cli.storage.record import KeptFile
from mae_cli.storage.run import Run


def to_brian2(
    run: Run, *, trial: int = 0, equations: Mapping[str, Mapping[str, Any]] | None = None
) -> Any:
    """A replay's circuit as a `brian2.Network`, ready to change and run.

    It needs the `brian2` extra. The clock's rates and the rhythm are those of the replay, and the
    noise is Brian2's own. Only S cells that have a synapse are included.

    Args:
        run: A run that has been played.
        trial: Which replay, from 0.
        equations: For "s_cells", "gamma_cells" or "synapses": arguments of that group's
            constructor to use in place of ours, such as `model`, `reset` or `namespace`.

    Returns:
        A network with the groups `p_cells`, `rhythm`, `s_cells`, `gamma_cells` and `synapses`,
        and the monitors `s_spikes` and `gamma_spikes`. Run it for its `duration`. The sequence's
        time 0 is at its `lead_in`.

    Examples:
        >>> import mae_cli as mae
        >>> network = mae.to_brian2(mae.play(mae.learn()))
        >>> len(network["gamma_cells"]), len(network["synapses"])
        (10, 300)
    """
    network = checked_run(run).played(trial).network
    changes = {} if equations is None else equations
    if not (isinstance(changes, Mapping) and all(isinstance(c, Mapping) for c in changes.values())):
        raise InputError("equations should be like {'s_cells': {'reset': 'v = 2 * mV'}}")
    require_components(run)
    return brian2_network.to_brian2(network, trial, changes)


def from_brian2(run: Run, network: Any, *, trial: int = 0) -> Run:
    """A run with the spikes that Brian2 gave, to decode, score, plot or save.

    `voltages` simulates `mae`'s own circuit, so no plot or report draws them under these spikes.

    Args:
        run: The run that was given to `to_brian2`.
        network: What that returned, once it has run for its whole `duration`.
        trial: The trial that was given to it.

    Examples:
        >>> import mae_cli as mae
        >>> replay = mae.play(mae.learn())
        >>> network = mae.to_brian2(replay)
        >>> network.run(network.duration)  # doctest: +SKIP
        >>> mae.score(mae.from_brian2(replay, network)).f1 > 0.8  # doctest: +SKIP
        True
    """
    playback = checked_run(run).played(trial)
    theirs = replace(run, playback=brian2_network.from_brian2(playback, trial, network))
    brian2 = KeptFile(IN_BRIAN2, MODEL, IN_BRIAN2)
    return as_played(theirs, "mae.from_brian2(<Run>, <Network>)", run, [brian2])
