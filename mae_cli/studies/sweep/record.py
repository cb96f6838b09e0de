"""A study's record: its config, inputs and code, kept once in its folder."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from mae_cli import __version__
from mae_cli._util.files import write_whole
from mae_cli.analysis.results_file import PLAY, RECORDS
from mae_cli.config import components
from mae_cli.config.document import FILE_KEYS, anchored, dotted, nested
from mae_cli.model import source
from mae_cli.run import records
from mae_cli.run.extracting import Bundle, name_of, safe_name
from mae_cli.storage.record import INPUT, STUDY, Step, published_name
from mae_cli.storage.run import ID_DIGITS
from mae_cli.storage.run_file import plain_record
from mae_cli.studies.sweep.plan import Plan


def keep_record(plan: Plan, folder: Path) -> str:
    """Write the record, beside those of the study's earlier versions, and return its name."""
    configs = [point.config for point in plan.checked.values() if point.config]
    inputs = [] if plan.network else records.inputs_of(configs)
    if plan.network:
        inputs = records.kept_inputs({plan.folder / plan.sweep.base: INPUT}, room=0)
    controls = source.scripts_behind(("control", name) for name in plan.sweep.controls)
    scores = source.scripts_behind((components.SCORE, name) for name in components.added_scores)
    scripts = [script for config in configs for script in source.scripts_of(config)]
    every_script = dict.fromkeys([*scripts, *controls, *scores, *records.plugin_scripts()])
    code = records.kept_code(every_script)
    step = Step(STUDY, plan.command, (), records.parent_of(plan.network), (*inputs, *code))
    bundle = Bundle()
    bundle.add_code(step.files)
    bundle.add({name_of(file): file.content for file in inputs if file.content})
    config = yaml.safe_dump(_whole_config(plan), sort_keys=False, allow_unicode=True)
    bundle.add({f"{safe_name(Path(plan.document.name).stem)}.yaml": config.encode()})
    facts = {"mae": __version__, "steps": plain_record((step,))}
    same = repr((config, __version__, plain_record((replace(step, command=""),))))
    name = hashlib.sha256(same.encode()).hexdigest()[:ID_DIGITS]
    if not (summary := folder / RECORDS / name / "record.json").exists():
        for file, content in bundle.files.items():
            write_whole(summary.parent / file, content)
        write_whole(summary, json.dumps(facts, indent=2))
    return name


def _whole_config(plan: Plan) -> dict[str, Any]:
    """The study's config with its base in place, and each file under its published name."""

    def named(key: str, value: Any, folder: Path) -> Any:
        if isinstance(value, list):
            return [named(key, item, folder) for item in value]
        if key.removeprefix(PLAY) in FILE_KEYS and isinstance(value, str):
            return published_name(anchored(key.removeprefix(PLAY), value, folder))
        return value

    def section(values: dict[str, Any], folder: Path = plan.folder) -> dict[str, Any]:
        return {key: named(key, value, folder) for key, value in values.items()}

    study = plan.sweep.model_dump(exclude_defaults=True, exclude={"base"})
    if plan.sweep.grid:
        study["grid"] = section(plan.sweep.grid)
    if plan.sweep.points:
        study["points"] = [section(dotted(point)) for point in plan.sweep.points]
    if plan.network:
        study["base"] = published_name(plan.folder / plan.sweep.base)
    base = json.loads(json.dumps(section(dotted(plan.base.data), Path())))
    return nested(base) | study
