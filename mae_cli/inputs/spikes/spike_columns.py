"""What each column of a table of spikes means."""

import re
from dataclasses import dataclass

from mae_cli._util.messages import InputError
from mae_cli._util.shell import quoted
from mae_cli.inputs.tables.cells import SKIP, SKIPPED, heading
from mae_cli.inputs.tables.table import Table

SUFFIX = "(s|id|ids|number|num|no|nr|index|idx|name|label)?"
PATTERNS = {  # by role
    "unit": f"(spike)?(unit|neuron|cell|cluster|sender|node|gid){SUFFIX}",
    "trial": f"(trial|sweep|repeat|repetition|rep){SUFFIX}",
    "time": "times?|t|ts|(spike)?timestamps?|spikes?|spiketimes|spk|spktimes",
    "sample": "(spike)?samples?(index|number)?|timesteps?",
    "theta": "theta",
    # Units, trials or both may be numbered afresh within these.
    "session": f"(session|day|recording|subject|animal|mouse|rat|monkey){SUFFIX}",
    "channel": f"(channel|chan|ch|tetrode|tt|electrode|site){SUFFIX}",
    "area": f"(area|region|brainarea|brainregion|probe|shank|array|population){SUFFIX}",
    "block": f"(block|condition|cond|run|task|stimulus|stim|trialtype|context){SUFFIX}",
}
SINGLE = ("unit", "trial", "time", "sample", "theta")
HELP = f"from {', '.join(PATTERNS)} and {SKIP}"


@dataclass(frozen=True)
class SpikeRoles:
    by_position: list[str | None]  # None for a column of which nothing is known
    time_unit: str | None = None  # if --columns states one

    def all(self, *roles: str | None) -> list[int]:
        return [n for n, role in enumerate(self.by_position) if role in roles]

    def one(self, *roles: str) -> int | None:
        return next((n for role in roles for n in self.all(role)), None)

    def option(self, position: int, role: str) -> str:
        """The --columns that gives one column another role."""
        words = [known or SKIP for known in self.by_position]
        words[position] = role
        return f"--columns {quoted(','.join(words))}"


def role_of(title: str) -> str | None:
    name = heading(title)[0]
    return next((role for role, names in PATTERNS.items() if re.fullmatch(names, name)), None)


def is_header(cells: list[str]) -> bool:
    roles = set(map(role_of, cells))
    return bool(roles & {"unit", "trial", "channel"} and roles & {"time", "sample"})


def is_of_spikes(cells: list[str]) -> bool:
    """Whether a header is surely not one of events."""
    roles, names = set(map(role_of, cells)), {heading(cell)[0] for cell in cells}
    has_length = names & {"duration", "dur", "end", "stop", "offset", "status"}
    return is_header(cells) and "unit" in roles and ("trial" in roles or not has_length)


def roles_of(table: Table, columns: str | None) -> SpikeRoles:
    roles = _named(table, columns) if columns else _titled(table)
    if roles.one("time", "sample") is None or roles.one("unit", "channel") is None:
        titles = ", ".join(filter(None, table.header.titles)) or "no header"
        raise InputError(
            f"{table.name}: a table of spikes needs a unit and a time for each, and this has "
            f"{titles:.200}. Name its columns in order with --columns, {HELP}"
        )
    return roles


def _titled(table: Table) -> SpikeRoles:
    """The roles that a table's titles give. Of two rivals, one with the role's own name wins."""
    roles, names = list(map(role_of, table.header.titles)), table.names
    for role in SINGLE:
        rivals = [n for n, known in enumerate(roles) if known == role]
        exact = [n for n in rivals if names[n] == role]
        if len(exact) > 1 and role != "time":
            without = SpikeRoles([None if n in rivals else known for n, known in enumerate(roles)])
            raise InputError(
                f"{table.name}: two columns are called '{role}'. To take the first, give "
                f"{without.option(exact[0], role)}"
            )
        for position in rivals:
            if position != (exact or rivals)[0]:
                roles[position] = None
    return SpikeRoles(roles)


def _named(table: Table, columns: str) -> SpikeRoles:
    words, width = [word.strip() for word in columns.split(",")], len(table.columns)
    if len(words) > width:
        raise InputError(f"{table.name}: has {width} columns, but --columns names {len(words)}")
    roles: list[str | None] = []
    time_unit = None
    for word in words:
        role = SKIP if word.lower() in SKIPPED else role_of(word)
        if role is None or (role in SINGLE and role in roles):
            raise InputError(
                f"--columns: '{word}' is unknown or given twice; for spikes, choose {HELP}"
            )
        if role == "time":
            time_unit = heading(word)[1]
        roles.append(role)
    return SpikeRoles(roles + [None] * (width - len(roles)), time_unit)
