from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mae_cli._util.messages import InputError
from mae_cli.cli import options as o
from mae_cli.cli.figures import TABLE_SUFFIX, study_files, write_study_files
from mae_cli.cli.terminal import interval, say, say_json, say_table, say_written

if TYPE_CHECKING:
    from mae_cli.analysis.comparison import Comparison

MOST_ROWS = 200


def _key(name: str, text: str) -> Any:
    return Option(name, metavar="KEY", help=text)


def compare(
    paths: Annotated[list[Path], Argument(help="A sweep's folder, or several run files.")],
    scores: Annotated[
        list[str] | None, Option("--score", help="A score to show; may be given again.")
    ] = None,
    x: Annotated[str | None, _key("--x", "The key along x. Default: the first.")] = None,
    y: Annotated[str | None, _key("--y", "The key along y, which makes a map.")] = None,
    hue: Annotated[str | None, _key("--hue", "A curve for each of its values.")] = None,
    facet: Annotated[str | None, _key("--facet", "A panel for each of its values.")] = None,
    over: Annotated[
        list[str] | None, _key("--over", "Average over it; may be given again.")
    ] = None,
    baseline: Annotated[
        str | None, Option(metavar="KEY=VALUE", help="Show differences from it, paired by seed.")
    ] = None,
    out: o.StudyFile = None,
    as_json: o.Json = False,
) -> None:
    """Means with confidence intervals, as a table and as curves or maps."""
    from mae_cli.analysis.comparison import compare_runs, compare_sweep

    is_sweep = len(paths) == 1 and (paths[0].is_dir() or paths[0].suffix == TABLE_SUFFIX)
    files = study_files(out, paths[0] if paths[0].is_dir() else None, "compare")
    roles = {"x": x, "y": y, "hue": hue, "facet": facet}
    if (over or baseline) and not is_sweep:
        raise InputError("--over and --baseline are for a sweep's folder")
    if any(roles.values()) and all(file.suffix.lower() == TABLE_SUFFIX for file in files):
        raise InputError("--x, --y, --hue and --facet are for a figure, and none is being written")
    found = (
        compare_sweep(paths[0], scores, over or (), baseline)
        if is_sweep
        else compare_runs(paths, scores)
    )

    def figure() -> object:
        from mae_cli.display.comparison_figure import comparison_figure, roles_for

        return comparison_figure(found, roles_for(found, roles))

    files = write_study_files(files if found.points else [], found.rows(), figure, bool(out))
    if as_json:
        say_json({**asdict(found), "out": files[0] if files else None})
        return
    _show(found)
    done, planned = found.runs_done, found.runs_planned
    if is_sweep and done != planned:
        of = "" if planned is None else f" of {planned:,}"
        say(f"The sweep is unfinished: {done:,}{of} runs are done so far.")
    for file in files:
        say_written(file, as_json)


def _show(found: "Comparison") -> None:
    from mae_cli.analysis.comparison import shown

    marks = ("tolerance_ms",) if found.tolerances_differ else ()
    rows = []
    for point in map(asdict, found.points[:MOST_ROWS]):
        cells = [*map(shown, point["values"]), point["n"], *map(point.get, marks)]
        rows.append([*cells, *map(interval, point["scores"].values())])
    say_table((*found.keys, "n", *marks, *found.scores), rows)
    if len(found.points) > MOST_ROWS:
        say(f"These are the first {MOST_ROWS} of {len(found.points):,} points.")
    if surviving := sum(bool(point.survives_jitter) for point in found.points):
        say(f"At {surviving} point(s), jitter fails to collapse the replay: rate plays a part.")
    for remark in found.remarks():
        say(remark)
