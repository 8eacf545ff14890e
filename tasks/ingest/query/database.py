"""A query on the plant's own database. No message that leaves this module holds a password."""

import os
import re
from itertools import pairwise
from pathlib import Path
from urllib.parse import quote, quote_plus

from sqlalchemy.engine import URL, make_url
from sqlalchemy.exc import ArgumentError
from sqlparse import lexer, tokens

from configs.sources import TableSource
from tasks.ingest.files.sheet import Sheet
from tasks.ingest.query.process import QueryFailed, run_capped, too_slow
from tasks.ingest.values.cell import Unreadable

_WRITING = {"insert", "update", "delete", "merge", "into", "create", "alter", "drop", "truncate", "grant", "revoke"}
_WRITING |= {"exec", "execute", "call"}
_SECRET = re.compile(r"(?:pass(?:word|wd)?|pwd|secret|token)\w*=(\{[^}]*\}|[^;]+)", re.IGNORECASE)


def ask_database(source: TableSource, folder: Path) -> Sheet:
    """Raises Unreadable."""
    assert source.query and source.database is not None
    url = _url(source.database.get_secret_value(), folder)
    query = _one_select(source.query, url.get_backend_name())
    arguments = {"query": query, "url": url, "seconds": source.query_seconds}
    try:
        return Sheet(run_capped("database", arguments, source.query_seconds))
    except QueryFailed as error:
        cause = " ".join(_without_secrets(str(error), url).split("\n")[0].split())[:400]
        if "statement timeout" in cause:
            raise too_slow(source.query_seconds) from None
        if error.kind in ("ModuleNotFoundError", "ImportError", "NoSuchModuleError"):
            raise Unreadable(f"needs a driver for {url.drivername}; install it with pip ({cause})") from None
        raise Unreadable(f"the database says: {cause}") from None


def _one_select(query: str, backend: str) -> str:
    """The first guard. A read-only transaction is the second, but not every database has one."""
    # The lexer takes a backslash for an escape, which it is only in MySQL, and in PostgreSQL's E'...'.
    has_escapes = backend in ("mysql", "mariadb") or re.search(r"(?<![\w'])e'", query, re.IGNORECASE)
    lexed = lexer.tokenize(query if has_escapes else query.replace("\\", "_"))
    code = [(kind, text) for kind, text in lexed if kind not in tokens.Comment and text.strip()]
    has_second = any(first == ";" != second for (_, first), (_, second) in pairwise(code))
    words = [word for kind, text in code if kind in tokens.Keyword for word in text.lower().split()]
    if has_second or words[:1] not in (["select"], ["with"], ["values"]):
        raise Unreadable("must be a single SELECT, as plantplan only reads")
    if writing := _WRITING.intersection(words):
        raise Unreadable(f"holds {min(writing).upper()}, but plantplan only reads; if that is a name, put it in quotes")
    return query.strip().rstrip(";")


def _url(template: str, folder: Path) -> URL:
    def value(name: re.Match[str]) -> str:
        if not os.environ.get(name[1]):
            raise Unreadable(f"tables.{{table}}.database names the environment variable {name[1]}, which is not set")
        own = os.environ[name[1]]
        return quote(own, safe="") if _is_one_value(template[: name.start()], own, template[name.end() :]) else own

    text = re.sub(r"\$\{(\w+)\}", value, template)
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        url = None
    if url is None or "@" in f"{url.host}{url.database if url.host else ''}":
        how = "write one such as postgresql://user:${PASSWORD}@host/name"
        raise Unreadable(f"tables.{{table}}.database is no SQLAlchemy URL, or has a bare @ in its password; {how}")
    url = url.set(drivername=re.sub(r"^postgres\b", "postgresql", url.drivername))  # as hosting services write it
    return _read_only_file(url, folder) if url.get_backend_name() == "sqlite" else url


def _is_one_value(before: str, value: str, after: str) -> bool:
    """Whether a variable is, or is part of, a password or an option's value, as against a piece of the address."""
    if before.endswith("odbc_connect="):
        return "=" in value  # or else it is quoted already
    is_password = re.search(r"://[^/:]*:[^/@]*$", before) and re.match(r"[^/?]*@", after)
    return bool(is_password or re.search(r"\?(.*&)?[^&]*=[^&]*$", before))


def _read_only_file(url: URL, folder: Path) -> URL:
    """SQLite would create a file that is missing."""
    name = (url.database or "").removeprefix("file:")
    for path in (folder / name, Path(name)):
        if os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises for a name that is too long)
            return url.set(database=path.resolve().as_uri(), query={"mode": "ro", "uri": "true"})
    raise Unreadable(f"the SQLite file {name!r} is neither in the plant's folder nor in the working directory")


def _without_secrets(message: str, url: URL) -> str:
    options = ";".join(f"{key}={value}" for key, values in url.normalized_query.items() for value in values)
    whole = [value for key, values in url.normalized_query.items() if _SECRET.match(f"{key}=x") for value in values]
    for secret in filter(None, [url.password, *whole, *_SECRET.findall(options)]):
        for spelling in (secret, quote(secret, safe=""), quote_plus(secret), repr(secret)[1:-1]):
            message = message.replace(spelling, "***")
    return message
