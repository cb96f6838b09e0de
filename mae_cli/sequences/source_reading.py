"""What every reader gives."""

from dataclasses import dataclass, field

from mae_cli.sequences.events import Events
from mae_cli.sequences.signals import Signals


@dataclass(frozen=True)
class Reading:
    """A source's events, and how it was understood."""

    events: Events
    format: str
    columns: dict[str, str] = field(default_factory=dict)  # a table's, by what they were taken for
    signals: Signals | None = None  # then the events only say when each channel is there
