import logging
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mae_cli._util.errors import InputError, import_extra
from mae_cli._util.files import write_whole
from mae_cli.cli import options as o
from mae_cli.cli.figures import PLOT_SUFFIXES
from mae_cli.cli.runs import check_out
from mae_cli.cli.terminal import interval, say, say_json, say_table, say_written


def compare(
    paths: Annotated[list[Path], Argument(help="A sweep's folder, or several run files.")],
    scores: Annotated[
        list[str] | None, Option("--score", help="A score to show; may be given again.")
    ] = None,
    out: Annotated[
        Path | None, Option("--out", "-o", help="The figure. Default for a sweep: DIR/compare.png.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Means with confidence intervals, and curves or heat maps."""
    from mae_cli.analysis.scoring.comparison import compare_runs, compare_sweep

    check_out(out, PLOT_SUFFIXES)
    if out and out.is_dir():
        raise InputError(f"--out {out}: is a folder; name a {' or '.join(PLOT_SUFFIXES)} file")
    is_sweep = len(paths) == 1 and (paths[0].is_dir() or paths[0].suffix == ".csv")
    comparison = compare_sweep(paths[0], scores) if is_sweep else compare_runs(paths, scores)
    image = out or (paths[0] / "compare.png" if paths[0].is_dir() else None)
    if not comparison.points:
        image = None
    try:
        if image:
            import_extra("matplotlib", "plot")
    except InputError as error:
        if out:
            raise
        logging.getLogger("mae").warning(f"no figure: {error}")
        image = None
    if image:
        from mae_cli.display.comparison_figure import comparison_figure
        from mae_cli.display.style import image_bytes

        write_whole(image, image_bytes(comparison_figure(comparison), image.suffix))
    result = asdict(comparison)
    if as_json:
        say_json({**result, "out": image})
        return
    marks = ("tolerance_ms",) if comparison.tolerances_differ else ()
    rows = (
        (
            *point["values"],
            point["n"],
            *map(point.get, marks),
            *map(interval, point["scores"].values()),
        )
        for point in result["points"]
    )
    say_table((*comparison.keys, "n", *marks, *comparison.scores), rows)
    for remark in comparison.remarks():
        say(remark)
    done, planned = comparison.runs_done, comparison.runs_planned
    if is_sweep and done != planned:
        of = "" if planned is None else f" of {planned:,}"
        say(f"The sweep is unfinished: {done:,}{of} runs are done so far.")
    if image:
        say_written(image, as_json)
