"""`mae runs`."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import mae_cli as mae
from mae_cli.cli import options as o
from mae_cli.cli.files import RUNS, open_network
from mae_cli.cli.terminal import Output, lined_up, number, progress

StoredRun = Annotated[Path, Argument(help="A run file.")]
MOST_KEYS, LONGEST_CELL = 8, 40  # that a list shows


@o.command()
def list_runs(
    say: Output,
    folder: Annotated[Path, Argument(help="A folder of runs, or of a sweep.")] = RUNS,
    where: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Keep these runs; may be given again.")
    ] = None,
) -> None:
    """List runs, newest first, with the keys that differ among them and the main score."""
    from mae_cli.api.records import runs
    from mae_cli.config.document import parse_settings
    from mae_cli.storage.listing import FACTS, MAIN_SCORES

    table = runs(folder, where=parse_settings(where or [], "--where"))
    say.json(_rows(table))
    keys = [name for name in table if name not in (*FACTS, *MAIN_SCORES)]
    left_out = sorted(keys, key=lambda key: -len(set(map(str, table[key]))))[MOST_KEYS:]
    if "preset" in left_out:  # it accounts for most of the others
        left_out[left_out.index("preset")] = next(key for key in keys[::-1] if key not in left_out)
    shown = {name: table[name].tolist() for name in table if name not in left_out}
    columns = [shown.pop("file"), *([_cell(value) for value in own] for own in shown.values())]
    say.verbatim(lined_up(["file", *shown], columns))
    say(f"{table['file'].size:,} run(s).")
    if left_out:
        say(f"{len(left_out)} more keys differ, which --json shows.")


@o.command()
def diff(say: Output, one: StoredRun, other: StoredRun) -> None:
    """Show the keys, inputs, code and scores that differ between two runs."""
    rows = _rows(mae.diff(one, other))
    say.json(rows)
    if rows:
        say.table(("", "name", str(one), str(other)), (map(_cell, row.values()) for row in rows))
    else:
        say("Their keys, inputs, code and scores are the same.")


@o.command()
def show(say: Output, run: StoredRun) -> None:
    """Show what made a run: each command, with its inputs and its code."""
    from mae_cli.storage.run import title_of
    from mae_cli.storage.run_file import plain_record

    stored = open_network(run)[1]
    say.json({"run": title_of(stored), "steps": plain_record(stored.record)})
    say(f"This is {title_of(stored)}.")
    for step in stored.record:
        say(step.command + (f"\n  from {step.parent}" if step.parent else ""))
        for file in step.files:
            say(f"  {file.role} {file.name} {file.digest}" + (" (kept)" if file.content else ""))
    _say_if_no_record(say, run, stored)


@o.command()
def repeat(say: Output, run: StoredRun, threads: o.Threads = None) -> None:
    """Learn and play a run again. The exit status is 0 if the spikes are the same, and 1 if not."""
    stored = open_network(run)[1]
    with progress("Repeating") as report:
        verdict, *findings = _rows(mae.repeat(stored, threads=threads, progress=report))
    say.json({"same": verdict["same"], "findings": findings})
    is_rounded = any("rounding" in finding["detail"] for finding in findings)
    how = "the same, to within rounding" if is_rounded else "the same"
    say(f"The spikes are {how if verdict['same'] else 'not the same'}.")
    say(*(f"  {found['what']}: {found['detail']}" for found in findings if not found["same"]))
    _say_if_no_record(say, run, stored)
    if not verdict["same"]:
        raise Exit(1)


@o.command()
def extract(
    say: Output,
    run: StoredRun,
    out: Annotated[Path, Option("--out", "-o", help="The folder. Nothing in it is replaced.")],
) -> None:
    """Write out a run's config, inputs and code, and print the commands that make it again."""
    stored = open_network(run)[1]
    table = mae.extract(stored, out)
    files, needed, commands = (
        table["text"][table["what"] == what].tolist() for what in ("file", "needed", "command")
    )
    say.json({"files": files, "needed": needed, "commands": commands})
    say(*(f"Wrote {file}" for file in files), *(f"It also needs {thing}." for thing in needed))
    _say_if_no_record(say, run, stored)
    if any(file.endswith(".py") for file in files):
        say("Read its code before you run it.")
    say("These commands make the run again:", *commands)


def _say_if_no_record(say: Output, path: Path, run: "mae.Run") -> None:
    if not run.record:
        say(f"{path} is from an earlier mae, and has no record of its command, inputs or code.")


def _rows(table: dict[str, Any]) -> list[dict[str, Any]]:
    columns = (column.tolist() for column in table.values())
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    text = number(value) if isinstance(value, str | None) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= LONGEST_CELL else f"{text[:LONGEST_CELL]}…"
