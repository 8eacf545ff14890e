"""Whom to tell while a plant's folder is away, as when a share drops: its addresses are in that folder.

An address is a secret, so the workspace holds only the name of a variable for each. That is the user's own variable
where the address is nothing else, and otherwise one that `serve` sets for its processes.
"""

import re
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel

from configs.passwords import filled_address, unset_names
from models.errors import BadInput
from tasks.ingest.plant.contacts import is_away, read_notify_urls, wants_failures
from tasks.store.atomic import replacing
from tasks.store.workspace import Workspace, folder_name


class Contacts(BaseModel):
    name: str  # the plant's
    urls: list[str]


def read_contacts(plant: Path) -> Contacts | None:
    """Of those who want to hear of failures. None if the plant cannot be read."""
    with suppress(BadInput, OSError):
        if not is_away(plant):
            name, urls = read_notify_urls(plant)
            return Contacts(name=name, urls=urls if wants_failures(plant) else [])
    return None


def remember(workspace: Workspace, plant: Path) -> dict[str, str]:
    """Returns the variables that the stored names stand for."""
    if (contacts := read_contacts(plant)) is None:
        return {}
    names, variables = [], {}
    for number, url in enumerate(contacts.urls, 1):
        own = re.sub(r"\W", "_", f"PLANTPLAN_NOTIFY_{_key(plant)[-8:]}_{number}").upper()
        names.append(url if re.fullmatch(r"\$\{\w+\}", url) else f"${{{own}}}")
        if names[-1] != url and not unset_names(url):
            variables[own] = filled_address(url)
    with suppress(OSError):  # the disk is full, which is told in its own words
        with replacing(_file(workspace, plant)) as scratch:
            scratch.write_text(Contacts(name=contacts.name, urls=names).model_dump_json(), encoding="utf-8")
        workspace.mark_untold(absence_of(plant))
    return variables


def recall(workspace: Workspace, plant: Path) -> Contacts | None:
    """None if the workspace has never seen the plant."""
    with suppress(OSError, ValueError):
        return Contacts.model_validate_json(_file(workspace, plant).read_bytes())
    return None


def has_gone(workspace: Workspace, plant: Path) -> bool:
    """A plant that was there before may come back, unlike a path that is mistyped."""
    return is_away(plant) and recall(workspace, plant) is not None


def absence_of(plant: Path) -> str:
    """As a topic of news."""
    return f"away-{_key(plant)}"


def _file(workspace: Workspace, plant: Path) -> Path:
    return workspace.root / "contacts" / f"{_key(plant)}.json"


def _key(plant: Path) -> str:
    return folder_name(str(plant.resolve()))
