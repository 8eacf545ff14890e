"""Secrets in the settings."""

import os
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING
from urllib.parse import quote

from models.errors import BadInput, Flaw

if TYPE_CHECKING:  # `--help` imports this module
    from pydantic import SecretStr

_PASSWORD = re.compile(r"://[^/:]*:(?!\$\{\w+\}@).+@|://.*(?:password|passwd|pwd)(?:=|%3D)(?!\$\{)", re.IGNORECASE)
_LOGIN = re.compile(r"(?<=://)(?:[^/\s:]*:\S*|[^/\s]*)@")
_SECRET_OPTION = re.compile(r"((?:password|passwd|pwd|secret|token)(?:=|%3D))[^&\s]*", re.IGNORECASE)
_SERVERS = ("MLFLOW_TRACKING_URI", "PREFECT_API_URL")


def refuse_password(override: str) -> None:
    """Prefect stores a run's overrides."""
    if _PASSWORD.search(override):
        raise BadInput(Flaw("holds a password; put that in the environment, and write ${NAME} in its place", "--set"))


def unset_names(text: str) -> list[str]:
    return [name for name in re.findall(r"\$\{(\w+)\}", text) if not os.environ.get(name)]


def unset_addresses(urls: Iterable["SecretStr"]) -> Iterator[Flaw]:
    for url in urls:
        for name in unset_names(url.get_secret_value()):
            yield Flaw(f"the environment variable {name} is not set, so nothing can be sent there", "setting notify")


def filled_address(url: str) -> str:
    """With its variables filled in. One in a login or an option's value is quoted, as it may hold any sign.

    Elsewhere it may be a whole address, or several parts of a path.
    """

    def value(name: re.Match[str]) -> str:
        before, after = url[: name.start()], url[name.end() :]
        if (text := os.environ.get(name[1] or name[2])) is None:
            return name[0]
        if re.search(r"\?(.*&)?[^&=]+=[^&]*$", before):
            return quote(re.sub("%(?=[0-9A-Fa-f]{2})", "%25", text), safe="")  # Apprise unquotes an option twice
        if (login := re.search(r"://([^/?]*)$", before)) and re.match(r"[^/?]*@", after):
            return quote(text, safe="" if ":" in login[1] else ":")  # it may be USER:PASSWORD
        return text

    return re.sub(r"\$(?:\{(\w+)\}|(\w+))", value, url)


def without_password(text: str) -> str:
    """An address, or an error that may quote one."""
    logins = (re.search(r"://[^/:]*:(.+)@", os.environ.get(name, "")) for name in _SERVERS)
    passwords = [login[1] for login in logins if login]
    for password in passwords:
        text = text.replace(f":{password}@", "@")
    text = _SECRET_OPTION.sub(r"\1***", _LOGIN.sub("", text))
    # A library that splits the address at a sign within the password quotes the pieces as a host or a port.
    for pieces in (re.split(r"[@/:?#]", password) for password in passwords):
        for piece in pieces if len(pieces) > 1 else ():
            text = re.sub(rf"(?<!\w){re.escape(piece)}(?!\w)", "***", text) if len(piece) > 2 else text
    return text
