"""Whom to notify. The plant's settings may be the very thing that is broken, so they are read as far as they can be."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from configs.sources import as_list
from models.errors import BadInput
from tasks.ingest import limits
from tasks.ingest.files.encoding import decode
from tasks.ingest.files.find import PlantFiles
from tasks.ingest.plant.settings import parse_yaml, read_settings, read_yaml, yaml_paths
from tasks.ingest.values.cell import Unreadable

_ADDRESS = re.compile(r"""(?:\w+://|\$\{\w+\})(?:[^\s,"'\]]|,(?!\s))*""")


def read_notify_urls(path: Path) -> tuple[str, list[str]]:
    """With the plant's name. Raises BadInput or OSError if the plant is not there."""
    typed = _typed(PlantFiles(path))
    name = typed.get("name") or (path.resolve().name if path.is_dir() else path.stem)
    return str(name), list(map(str, as_list(typed.get("notify", []))))


def wants_failures(path: Path) -> bool:
    """Unless `notify_on` is sound and leaves them out."""
    return as_list(_typed(PlantFiles(path)).get("notify_on", "failure")) not in ([], ["digest"])


def is_away(path: Path) -> bool:
    """A share that has dropped leaves nothing, an empty folder, or one that cannot be listed."""
    try:
        return not (any(path.iterdir()) if path.is_dir() else path.exists())
    except OSError:
        return True


def _typed(files: PlantFiles) -> dict[str, Any]:
    with suppress(BadInput):
        return read_settings(files, ())
    with suppress(BadInput):  # a workbook is damaged
        return read_yaml(files)
    with yaml_paths(files)[0].open("rb") as file:
        start = file.read(limits.SETTINGS_BYTES)
    try:
        text = decode(start, None)[0]
    except Unreadable:
        text = start.decode(errors="replace")
    return _salvaged(text)


def _salvaged(text: str) -> dict[str, Any]:
    """Each top-level setting that parses by itself, and at least the addresses in a `notify` that does not."""
    settings: dict[str, Any] = {}
    for block in re.split(r"^(?=\w+ *:)", text, flags=re.MULTILINE):
        try:
            settings |= own if isinstance(own := parse_yaml(block), dict) else {}
        except Unreadable:
            if re.match("notify *:", block):
                settings["notify"] = _ADDRESS.findall(re.sub(r"(?<!\S)#.*", "", block))
    return settings
