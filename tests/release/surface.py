"""What the code offers its users, as flat facts. A release's facts must all be among today's."""

import inspect
from enum import Enum
from pathlib import Path
from typing import Literal, get_args, get_origin

import pandas as pd
import typer.main
import yaml
from pydantic import BaseModel

import deployments
from configs.schema import PlantSettings, TableSource
from deployments.ask import Asker
from deployments.cli import app
from deployments.exits import Exit
from deployments.reports import _app
from flows.adopt import adopt_point
from flows.answers import advise_plant, promise_order, try_rows
from flows.experiments import sweep_study, tune_study
from flows.nightly import run_plant
from models.errors import BadInput
from models.studies.registry import STUDIES, TABLES
from tasks.report.index import Index
from tasks.report.receipt import Receipt, RunIncomplete
from tasks.store.workspace import Workspace


def offered():
    """What may be used, and what a user must give. A later release may offer more, and may require no more."""
    facts = [*commands(), *settings(), *columns(), *python_api(), *entrypoints(), *routes()]
    facts += [f"exit code {code.name} = {code.value}" for code in Exit]
    return sorted(set(facts))


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        for one in command.params:
            place = f"command {name}: " + (f"argument {arguments.index(one)}" if one in arguments else one.opts[0])
            kind = "flag" if getattr(one, "is_flag", False) else "many" if one.multiple or one.nargs < 0 else "one"
            yield f"{place} takes {kind}"
            yield f"{place} is required" if one.required else f"{place} defaults to {one.default}"
            choices = type(one.default) if isinstance(one.default, Enum) else ()
            yield from (f"{place} accepts {choice}" for choice in choices)
            yield from [f"{place} reads {one.envvar}"] if one.envvar else ()


def settings():
    groups = {"": PlantSettings, "tables.NAME.": TableSource} | {f"{n}.": s.settings for n, s in STUDIES.items()}
    for prefix, group in groups.items():
        yield from _settings_of(group, prefix)


def _settings_of(group, prefix):
    yield f"settings {prefix or 'top level'}".rstrip(".")
    for name, field in group.model_fields.items():
        place = f"settings {prefix.rstrip('.') or 'top level'}: {name}"
        if isinstance(field.default, BaseModel):
            yield from _settings_of(type(field.default), f"{prefix}{name}.")
            continue
        yield place
        yield f"{place} is required" if field.is_required() else f"{place} defaults to {field.default!r}"
        yield from (f"{place} accepts {choice!r}" for choice in _choices(field.annotation))


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def columns():
    for table in TABLES.values():
        yield f"table {table.name}"
        yield from [f"table {table.name} may be a grid of {table.matrix}"] if table.matrix else ()
        for column in table.columns:
            place = f"table {table.name}: {column.name}"
            yield f"{place} is a {column.kind}"
            yield f"{place} is required" if column.required else f"{place} defaults to {column.default}"
    for study in STUDIES.values():
        yield f"study {study.name}"
        yield from (f"study {study.name}: {table.name} is required" for table in study.tables if not table.optional)
        yield from (f"study {study.name}: {'max' if o.maximise else 'min'}imises {o.name}" for o in study.objectives)


def python_api():
    for flow in (run_plant, sweep_study, tune_study, adopt_point, try_rows, promise_order, advise_plant):
        name = f"flow {flow.fn.__module__}.{flow.fn.__name__}"
        yield from (name, f"{name} is called {flow.name}")
        for position, one in enumerate(inspect.signature(flow.fn).parameters.values()):
            place = f"{name}: {one.name}"
            yield place if one.kind == one.KEYWORD_ONLY else f"{place} is argument {position}"
            yield f"{place} is required" if one.default is one.empty else f"{place} defaults to {one.default}"
    for public in (Receipt, RunIncomplete, BadInput):
        name = f"class {public.__module__}.{public.__name__}"
        yield from (f"{name} is a {base.__name__}" for base in public.__mro__)
        members = {*vars(public), *getattr(public, "__dataclass_fields__", ())}
        yield from (f"{name} has {member}" for member in members if not member.startswith("_"))


def entrypoints():
    listed = yaml.safe_load(Path(deployments.__file__).with_name("prefect.yaml").read_bytes())["deployments"]
    return [f"deployment {one['name']} enters at {one['entrypoint']}" for one in listed]


def routes():
    served = _app(Asker(Index(Workspace(Path())), {}, ()), None).routes
    return [f"route {route.path} answers {method}" for route in served for method in route.methods]


def written(folder):
    """The files of a run or of a result, with the columns and sheets of its tables."""
    facts = []
    for path in folder.rglob("*.*"):
        name = path.relative_to(folder).as_posix()
        facts.append(name)
        if path.suffix == ".parquet":
            facts += [f"{name}: {column} is {_kind(cells)}" for column, cells in pd.read_parquet(path).items()]
        elif path.suffix == ".csv":
            facts += [f"{name}: {column}" for column in pd.read_csv(path)]
        elif path.suffix == ".xlsx":
            sheets = pd.read_excel(path, sheet_name=None, engine="calamine")
            facts += [f"{name}, sheet {sheet}: {column}" for sheet, frame in sheets.items() for column in frame]
        elif path.suffix in (".json", ".yaml"):
            facts += [f"{name}: {key}" for key in keys(yaml.safe_load(path.read_bytes()))]
    return sorted(facts)


def keys(value, prefix=""):
    """Dotted paths to everything in nested mappings."""
    for key, inner in value.items() if isinstance(value, dict) else ():
        yield f"{prefix}{key}"
        yield from keys(inner, f"{prefix}{key}.")


def _kind(cells):
    return {"b": "a flag", "i": "a number", "f": "a number", "M": "a time"}.get(cells.dtype.kind, "text")
