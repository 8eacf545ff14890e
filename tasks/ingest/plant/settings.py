"""Settings as typed: `plant.yaml`, a `settings` sheet, and overrides, each on top of the one before."""

import unicodedata
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from configs.passwords import refuse_password
from configs.sources import TableSource
from models.errors import BadInput, Flaw
from tasks.ingest import limits
from tasks.ingest.files.encoding import decode
from tasks.ingest.files.find import PlantFiles
from tasks.ingest.values.cell import Unreadable, label, text_of

_HEADERS = {"setting", "key", "name", "value"}


def read_settings(files: PlantFiles, overrides: Iterable[str]) -> dict[str, Any]:
    """Every value is still text, so that `007` and `no` mean what their setting needs them to."""
    return with_sheet_and_overrides(read_yaml(files), files, overrides)


def with_sheet_and_overrides(settings: dict[str, Any], files: PlantFiles, overrides: Iterable[str]) -> dict[str, Any]:
    """Changes the settings of `plant.yaml` in place, and returns them."""
    for place, key, text in [*_from_sheet(files), *map(_override, overrides)]:
        group, path = settings, [part.strip() for part in key.split(".")]
        for part in path[:-1]:
            if not isinstance(group.get(part), dict):
                group[part] = {}
            group = group[part]
        try:
            group[path[-1]] = parse_yaml(text) if text.startswith(("[", "{", '"', "'")) else text
        except Unreadable as cause:
            raise BadInput(Flaw(str(cause), place)) from None
        if text in ("", "null", "~"):
            del group[path[-1]]
    return settings


def named_files(settings: dict[str, Any]) -> list[str]:
    """Those under `tables`, before that is checked."""
    sources = settings["tables"].values() if isinstance(settings.get("tables"), dict) else ()
    return [str(source["file"]) for source in sources if isinstance(source, dict) and "file" in source]


def parse_yaml(text: str) -> Any:
    text = unicodedata.normalize("NFC", text).replace("\u00a0", " ")  # as in the tables, so that names match
    try:
        depth = 0
        for event in yaml.parse(text, yaml.SafeLoader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > limits.SETTINGS_DEPTH:
                raise Unreadable(f"nested deeper than {limits.SETTINGS_DEPTH} levels, which is the limit")
        return _plain(yaml.compose(text, yaml.SafeLoader), count(), 0)
    except yaml.YAMLError as error:
        # PyYAML's own message quotes the line, which may hold a notification's secret.
        mark = getattr(error, "problem_mark", None)
        line = f" at line {mark.line + 1}" if mark else ""
        raise Unreadable(f"not valid YAML{line}: {getattr(error, 'problem', 'it holds a control character')}") from None


def _plain(node: yaml.Node | None, visited: Iterator[int], depth: int) -> Any:
    if next(visited) > limits.SETTINGS_VALUES or depth > limits.SETTINGS_DEPTH:
        raise Unreadable(f"expands to over {limits.SETTINGS_VALUES:,} values or {limits.SETTINGS_DEPTH} levels")
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, visited, depth + 1) for item in node.value]
    if not isinstance(node, yaml.MappingNode):
        return None if node is None or node.tag.endswith(":null") else node.value
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode) or key.value in own:
            raise Unreadable(f"line {key.start_mark.line + 1} repeats a setting, or its name is not plain text")
        own[key.value] = _plain(value, visited, depth + 1)
        if key.tag.endswith(":merge") and isinstance(own[key.value], dict):
            merged |= own.pop(key.value)
    return {name: value for name, value in (merged | own).items() if value is not None}


def yaml_paths(files: PlantFiles) -> list[Path]:
    return [path for path in files.paths if path.name.lower() in ("plant.yaml", "plant.yml")]


def read_yaml(files: PlantFiles) -> dict[str, Any]:
    if not (paths := yaml_paths(files)):
        return {}
    try:
        if len(paths) > 1:
            raise Unreadable(f"{paths[1].name} is there too; keep one")
        if paths[0].stat().st_size > limits.SETTINGS_BYTES:
            raise Unreadable(f"over {limits.SETTINGS_BYTES:,} bytes, which is the limit")
        settings = parse_yaml(decode(paths[0].read_bytes(), None)[0]) or {}
        if not isinstance(settings, dict):
            raise Unreadable("should hold settings, as in `name: Plant 2`")
    except Unreadable as cause:
        raise BadInput(Flaw(str(cause).partition(", or set tables.")[0], paths[0].name)) from None
    return settings


def _from_sheet(files: PlantFiles) -> Iterator[tuple[str, str, str]]:
    """Two columns: a dotted name and its value. Further columns may hold notes."""
    if not (found := files.locate("settings", TableSource())):
        return
    location = found[0]
    try:
        rows = [[text_of(cell) for cell in row] for row in files.open(location, TableSource(), _HEADERS).rows]
    except Unreadable as cause:
        raise BadInput(Flaw(str(cause).partition(", or set tables.")[0], str(location))) from None
    header = next((at for at, row in enumerate(rows) if "value" in map(label, row[1:])), None)
    values = 1 if header is None else 1 + [label(cell) for cell in rows[header][1:]].index("value")
    for at, row in enumerate(rows):
        if (header is None or at > header) and len(row) > values and row[values - 1]:
            yield f"{location}, row {at + 1}", row[values - 1], row[values]


def _override(text: str) -> tuple[str, str, str]:
    key, equals, value = text.partition("=")
    refuse_password(text)
    if not equals or not key.strip():
        raise BadInput(Flaw("write KEY=VALUE, as in redundancy.max_weight=170", "--set", value=text))
    if key.strip() == "notify":  # Prefect stores a run's overrides
        raise BadInput(Flaw("holds secrets, so give it in plant.yaml", "--set notify"))
    return f"--set {key}", key, value.strip()
