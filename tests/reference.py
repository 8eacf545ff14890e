"""Writes the reference pages from the code: `python -m tests.reference`. A test fails when they have drifted."""

import inspect
import json
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer.main
from pydantic import BaseModel

from configs.schema import PlantSettings, Schedule, TableSource
from configs.sources import ColumnSource, Condition
from deployments.cli import app
from flows.adopt import adopt_point
from flows.answers import advise_plant, promise_order, try_rows
from flows.experiments import sweep_study, tune_study
from flows.nightly import run_plant
from models.contract.front import FrontSettings
from models.plant.failures.tables import FailureSettings
from models.studies.registry import STUDIES, TABLES

DOCS = Path(__file__).parents[1] / "docs"
MARK = "<!-- Written from the code by `make docs`, from here on. -->"
PIPE = "\\|"  # an entity would show as it stands in code


def table(headers, rows):
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join(f"| {' | '.join(str(cell).replace('|', PIPE) for cell in line)} |" for line in lines)


def choices(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    parts = () if get_origin(annotation) is dict else get_args(annotation)  # a mapping's keys are not its values
    return [choice for part in parts for choice in choices(part)]


def setting_rows(group, inherited=(), prefix=""):
    for name, field in group.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from setting_rows(type(field.default), prefix=f"{name}.") if name == "search" else ()
        elif name not in inherited or repr(field) != repr(FrontSettings.model_fields[name]):
            assert field.description, f"{name} needs a description"
            default = "required" if field.is_required() and group is not PlantSettings else ""
            if not field.is_required() and field.default not in (None, (), [], {}):
                default = f"`{json.dumps(field.default)}`".replace('"', "")
            options = ", ".join(f"`{repr(one)[1:-1]}`" for one in choices(field.annotation))
            how_many = "Any" if isinstance(field.default, list | tuple) else "One"
            yield (
                f"`{prefix}{field.alias or name}`",
                default,
                field.description + (f" {how_many} of {options}." if options else ""),
            )


def settings():
    groups = {"Top level": PlantSettings, "schedule": Schedule, "tables.NAME": TableSource}
    groups |= {"tables.NAME.columns.COLUMN": ColumnSource, "tables.NAME.where.HEADER": Condition}
    groups |= {"failures": FailureSettings}
    for title, group in {**groups, "Every study": FrontSettings, **{n: s.settings for n, s in STUDIES.items()}}.items():
        inherited = FrontSettings.model_fields if title in STUDIES else ()
        yield f"## {title}\n\n{table(['Setting', 'Default', 'Meaning'], setting_rows(group, inherited))}"


def tables():
    for name, declared in TABLES.items():
        rows = [
            (
                f"`{c.name}`",
                c.kind.replace("_", " "),
                "required" if c.required else f"{c.default:g}" if c.default is not None else "",
                c.note,
            )
            for c in declared.columns
        ]
        yield f"## {name}\n\n{declared.note}\n\n{table(['Column', 'Kind', 'Default', 'Meaning'], rows)}"


def commands():
    """An option that several commands share is explained once."""
    shared = {}
    for name, command in typer.main.get_command(app).commands.items():
        usage = []
        for one in command.params:
            if one.param_type_name == "argument":
                usage.append(one.metavar or f"[{one.name.upper()}]")
                continue
            value = "" if one.is_flag else " " + (one.metavar or "/".join(type(one.default)))
            usage += [f"{one.opts[0]}{value}"] * one.required
            default = "" if one.default in (None, "") or one.is_flag else f"`{one.default}`"
            shared.setdefault((f"`{one.opts[0]}{value}`", default, one.help), []).append(name)
        yield f"**`plantplan {' '.join([name, *usage])}`**  \n{command.help}"
    rows = [(flag, ", ".join(names), default, text) for (flag, default, text), names in shared.items()]
    yield f"## Options\n\n{table(['Option', 'Of', 'Default', 'Meaning'], rows)}"


def python():
    for flow in (run_plant, sweep_study, tune_study, adopt_point, try_rows, promise_order, advise_plant):
        signature = inspect.signature(flow.fn)
        plain = [
            one.replace(annotation=one.empty, default=getattr(one.default, "value", one.default))
            for one in signature.parameters.values()
        ]
        call = signature.replace(parameters=plain, return_annotation=signature.empty)
        yield f"**`{flow.fn.__module__}.{flow.fn.__name__}{call}`**  \n{inspect.getdoc(flow.fn).splitlines()[0]}"


def pages():
    for part in (settings, tables, commands, python):
        path = DOCS / f"{part.__name__}.md"
        yield path, "\n\n".join([path.read_text(encoding="utf-8").partition(MARK)[0] + MARK, *part()]) + "\n"


if __name__ == "__main__":
    for path, text in pages():
        path.write_text(text, encoding="utf-8")
