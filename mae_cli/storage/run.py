"""A run: everything that one file holds."""

from dataclasses import dataclass

from mae_cli.config.experiment import Config
from mae_cli.errors import InputError
from mae_cli.model.network import Network, Playback, Trial
from mae_cli.sequences.events import Events


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """A learned network with its target and, once it has been played, a playback."""

    config: Config  # as learned; a playback's network has the settings that it was played with
    target: Events
    network: Network
    learning: Trial
    playback: Playback | None = None

    def played(self, trial: int = 0) -> Playback:
        """The playback, which must exist and have that trial."""
        if self.playback is None:
            raise InputError("this run is a network that has not been played; run `mae play` on it")
        if not 0 <= trial < len(self.playback.trials):
            raise InputError(f"no trial {trial}: the run has 0 to {len(self.playback.trials) - 1}")
        return self.playback

    def __repr__(self) -> str:
        trials = len(self.playback.trials) if self.playback else 0
        return f"<Run: {len(self.target)} events, preset {self.config.preset}, {trials} replay(s)>"
