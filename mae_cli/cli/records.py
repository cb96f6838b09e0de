"""`mae runs`."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from mae_cli.cli import options as o
from mae_cli.cli.files import RUNS
from mae_cli.cli.terminal import number, progress, say, say_json, say_lines, say_table

StoredRun = Annotated[Path, Argument(help="A run file.")]
MOST_KEYS, LONGEST_CELL = 8, 40  # that a list shows


def list_runs(
    folder: Annotated[Path, Argument(help="A folder of runs, or of a sweep.")] = RUNS,
    where: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Keep these runs; may be given again.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """List runs, newest first, with the keys that differ among them and the main score."""
    from mae_cli.api.records import runs
    from mae_cli.config.document import parse_settings
    from mae_cli.storage.listing import FACTS, MAIN_SCORES

    table = runs(folder, where=parse_settings(where or [], "--where"))
    if as_json:
        say_json(_rows(table))
        return
    keys = [name for name in table if name not in (*FACTS, *MAIN_SCORES)]
    left_out = sorted(keys, key=lambda key: -len(set(map(str, table[key]))))[MOST_KEYS:]
    if "preset" in left_out:  # it accounts for most of the others
        left_out[left_out.index("preset")] = next(key for key in keys[::-1] if key not in left_out)
    shown = {name: table[name].tolist() for name in table if name not in left_out}
    columns = [shown.pop("file"), *([_cell(value) for value in own] for own in shown.values())]
    say_lines(["file", *shown], columns)
    say(f"{table['file'].size:,} run(s).")
    if left_out:
        say(f"{len(left_out)} more keys differ, which --json shows.")


def diff(one: StoredRun, other: StoredRun, as_json: o.Json = False) -> None:
    """Show the keys, inputs, code and scores that differ between two runs."""
    from mae_cli.api import records

    rows = _rows(records.diff(one, other))
    if as_json:
        say_json(rows)
    elif rows:
        say_table(("", "name", str(one), str(other)), (map(_cell, row.values()) for row in rows))
    else:
        say("Their keys, inputs, code and scores are the same.")


def show(run: StoredRun, as_json: o.Json = False) -> None:
    """Show what made a run: each command, with its inputs and its code."""
    from mae_cli.storage.run import title_of
    from mae_cli.storage.run_file import plain_record, read_run

    stored = read_run(run)
    if as_json:
        say_json({"run": title_of(stored), "steps": plain_record(stored.record)})
        return
    say(f"This is {title_of(stored)}.")
    for step in stored.record:
        say(step.command + (f"\n  from {step.parent}" if step.parent else ""))
        for file in step.files:
            say(f"  {file.role} {file.name} {file.digest}" + (" (kept)" if file.content else ""))
    _say_if_no_record(run)


def repeat(run: StoredRun, threads: o.Threads = None, as_json: o.Json = False) -> None:
    """Learn and play a run again. The exit status is 0 if the spikes are the same, and 1 if not."""
    from mae_cli.api import records

    with progress("Repeating") as report:
        verdict, *findings = _rows(records.repeat(run, threads=threads, progress=report))
    if as_json:
        say_json({"same": verdict["same"], "findings": findings})
    else:
        is_rounded = any("rounding" in finding["detail"] for finding in findings)
        how = "the same, to within rounding" if is_rounded else "the same"
        say(f"The spikes are {how if verdict['same'] else 'not the same'}.")
        for finding in findings:
            if not finding["same"]:
                say(f"  {finding['what']}: {finding['detail']}")
        _say_if_no_record(run)
    if not verdict["same"]:
        raise Exit(1)


def extract(
    run: StoredRun,
    out: Annotated[Path, Option("--out", "-o", help="The folder. Nothing in it is replaced.")],
    as_json: o.Json = False,
) -> None:
    """Write out a run's config, inputs and code, and print the commands that make it again."""
    from mae_cli.api import records

    rows = _rows(records.extract(run, out))
    files, needed, commands = (
        [row["text"] for row in rows if row["what"] == what]
        for what in ("file", "needed", "command")
    )
    if as_json:
        say_json({"files": files, "needed": needed, "commands": commands})
        return
    say("\n".join([*(f"Wrote {file}" for file in files), *(f"It also needs {n}." for n in needed)]))
    _say_if_no_record(run)
    if any(file.endswith(".py") for file in files):
        say("Read its code before you run it.")
    say("\n".join(["These commands make the run again:", *commands]))


def _say_if_no_record(path: Path) -> None:
    from mae_cli.storage.run_file import has_record

    if not has_record(path):
        say(f"{path} is from an earlier mae, and has no record of its command, inputs or code.")


def _rows(table: dict[str, Any]) -> list[dict[str, Any]]:
    columns = (column.tolist() for column in table.values())
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    text = number(value) if isinstance(value, str | None) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= LONGEST_CELL else f"{text[:LONGEST_CELL]}…"
