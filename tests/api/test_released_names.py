"""Every function, argument, attribute, flag and config key of a release is still there.

At a release, run this file as a script, and add what it prints to the fixture. It leaves out
`Neuron.compiled`, by which the engine of 0.3 asked for an address of machine code.
"""

import inspect
from pathlib import Path

from pydantic import BaseModel
from typer.main import get_command

import mae_cli as mae
from mae_cli.cli.main import app


def arguments(function):
    return [
        f"{number}:{name}" if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else name
        for number, (name, parameter) in enumerate(inspect.signature(function).parameters.items())
    ]


def attributes(kind):
    own = {
        *dir(kind),
        *getattr(kind, "__dataclass_fields__", ()),
        *getattr(kind, "model_fields", ()),
    }
    inherited = {*dir(BaseModel), *dir(Exception)}
    return sorted(name for name in own - inherited if not name.startswith("_"))


def flags(command, path):
    yield path, [flag for option in command.params for flag in option.opts if flag[0] == "-"]
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{path}/{name}")


def keys(values, path):
    yield path, list(values)
    for name, value in values.items():
        if isinstance(value, dict):
            yield from keys(value, f"{path}.{name}")


def public_names():
    """Each function, class, command and section, with the names that it takes or has."""
    for name in mae.__all__:
        found = getattr(mae, name)
        yield name, attributes(found) if inspect.isclass(found) else arguments(found)
    yield from flags(get_command(app), "mae")
    yield from keys(mae.learn().config.model_dump(), "config")


def test_no_released_name_has_gone():
    today = dict(public_names())
    fixture = Path(__file__).parents[1] / "fixtures/released-names.txt"
    released = [line.split() for line in fixture.read_text().splitlines()]
    assert {owner for owner, *_ in released} - today.keys() == set()
    gone = [
        (owner, name) for owner, *names in released for name in names if name not in today[owner]
    ]
    assert gone == []


def test_the_memories_of_a_run_are_its_sequences():
    run = mae.learn([("b", 0, 0.3)], cue="two", into=mae.learn([("a", 0, 0.3)], cue="one"))
    found = [(m.cue, m.source.events[0].label, m.target[0].label, m.signals) for m in run.memories]
    assert found == [("one", "a", "a", None), ("two", "b", "b", None)]


if __name__ == "__main__":
    for owner, names in public_names():
        print(owner, *names)
