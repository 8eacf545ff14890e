"""Tells people about a run that needs their attention. The URLs hold secrets, and are never logged."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import SecretStr

from configs.passwords import filled_address, unset_addresses, unset_names
from configs.schema import PlantSettings
from models.errors import Flaw, Interrupted, explained, listed
from models.words import counted
from tasks.store.agenda import digest, read_agenda
from tasks.store.links import index_link
from tasks.store.workspace import CRASHED, Workspace
from tasks.track.addresses import absence_of, read_contacts, recall

if TYPE_CHECKING:
    from apprise import Apprise

_MOST_CHARACTERS = 4000  # for a service that has no limit of its own


def tell_of_crashes(workspace: Workspace) -> list[str]:
    """Returns what went wrong."""
    return [trouble for plant in workspace.take_crashed_plants() for trouble in notify(workspace, plant, CRASHED)]


def notify_of(workspace: Workspace, plant: Path, error: Exception, link: str | None = None) -> list[str]:
    """Once, however many callers the error passes through. Returns what went wrong."""
    if isinstance(error, Interrupted) or vars(error).get("is_told"):
        return []
    vars(error)["is_told"] = True
    return notify(workspace, plant, explained(error), link)


def notify(workspace: Workspace, plant: Path, body: str, link: str | None = None) -> list[str]:
    """Returns what went wrong. A plant that is away fails at every try, and is told of once a day."""
    if (contacts := read_contacts(plant)) is None:
        contacts = recall(workspace, plant)
        if contacts is None or not workspace.is_news(absence_of(plant)):
            return []
    return list(_send(contacts.urls, f"plantplan: {contacts.name} needs attention", body, link, "failure"))


def send_digest(settings: PlantSettings, run_folder: Path, link: str | None) -> list[str]:
    """The report's first screen, if it is wanted. Returns what went wrong."""
    if "digest" not in settings.notify_on or (matters := read_agenda(run_folder)) is None:
        return []
    urls = [url.get_secret_value() for url in settings.notify]
    title = f"plantplan: {settings.name}, {counted(len(matters), 'thing') if matters else 'nothing'} to decide"
    return list(_send(urls, title, digest(matters), link, "warning" if matters else "success"))


def unusable_addresses(urls: Sequence[SecretStr]) -> Iterator[Flaw]:
    """As far as can be known without sending anything."""
    yield from unset_addresses(urls)
    for number, url in enumerate((url.get_secret_value() for url in urls), 1):
        if not unset_names(url) and not _services(url):
            yield Flaw(f"entry {number} is not an Apprise URL, so nothing can be sent there", "setting notify")


def _send(urls: list[str], title: str, body: str, link: str | None, tone: str) -> Iterator[str]:
    body = "\n".join(filter(None, [link or index_link(), body[:_MOST_CHARACTERS]]))  # a cut spares the link
    for number, url in enumerate(urls, 1):
        if unset := unset_names(url):
            yield f"notify entry {number} was not told, as the environment lacks {listed(unset)}."
        elif not (services := _services(url)):
            yield f"notify entry {number} is not an Apprise URL."
        elif not services.notify(body, title, tone, "text"):
            yield f"notify entry {number} could not be reached."


def _services(url: str) -> "Apprise":
    """Empty if the address has no form that Apprise knows."""
    from apprise import Apprise, OverflowMode

    logging.getLogger("apprise").disabled = True  # its messages quote the URL
    services, address = Apprise(), filled_address(url)
    if not services.add(address):
        return Apprise()
    if "overflow=" not in address:  # by default the whole text is sent, and the service refuses it
        for service in services:
            service.overflow_mode = OverflowMode.TRUNCATE
    return services
