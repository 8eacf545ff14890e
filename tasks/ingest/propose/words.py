"""What the words of a header or a cell mean."""

import re
import unicodedata
from functools import cache
from pathlib import Path

import yaml

from tasks.ingest.values.durations import unit_named

UNKNOWN = "unknown"

_WITHOUT_SPACES = re.compile(r"[\u1100-\u11ff\u3040-\u9fff\uac00-\ud7af]")
_HOUR_OF_DAY = re.compile(r"(?<![(\[])\b(hour|hora|heure|ora|saat|uur|stunde)\b", re.IGNORECASE)
_OF_CELLS = frozenset({"corrective", "planned", "running", "cancelled", "finished", "high", "medium"})
_ONLY_ALONE = {"y", "m", "d", "de", "do", "of", "te", "mm", "hat", "mo", "po", "a", "b", "can"}


@cache
def in_header(header: str) -> frozenset[str]:
    """With UNKNOWN among them if some word is not known."""
    meanings = _meanings(header, in_cell=False)
    meanings |= {"measure"} if re.search(r"%|°|[(\[](mm|cm|v|a|n|nm|c|k|l)[)\]]", header, re.IGNORECASE) else set()
    is_length = unit_named(_HOUR_OF_DAY.sub("", header)) and not meanings & {"date", "start", "end"}
    return meanings | {"length"} if is_length else meanings


@cache
def in_cell(text: str) -> frozenset[str]:
    return _meanings(text, in_cell=True)


def _meanings(text: str, in_cell: bool) -> frozenset[str]:
    known, found = _vocabulary(in_cell), set()
    rest = _plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200]))
    if rest in known:
        return frozenset({known[rest]})
    for word, meaning in known.items():
        is_part = len(word) >= 5 or _WITHOUT_SPACES.search(word)
        if is_part and word in rest:
            found.add(meaning)
            rest = rest.replace(word, " ")
    for word in set(rest.split()) - _ONLY_ALONE:
        found |= _of_short_words(word, known)
    return frozenset(found - {"filler"})


def _of_short_words(word: str, known: dict[str, str]) -> set[str]:
    """Of one that stands alone or after the s of a compound, or of two that are run together, as in WORKTYPE."""
    halves = [(word[:at], word[at:]) for at in range(2, len(word) - 1)]
    for parts in [(word,), (word.removeprefix("s"),), (word.removesuffix("s"),), *halves]:
        if all(part in known and part not in _ONLY_ALONE for part in parts):
            return {known[part] for part in parts}
    if len(word) <= 3 or unit_named(word):
        return set()
    return {UNKNOWN, known[word[-4:]]} if word[-4:] in known else {UNKNOWN}


@cache
def _vocabulary(in_cell: bool) -> dict[str, str]:
    """The longest words first."""
    meanings = yaml.load(Path(__file__).with_name("words.yaml").read_bytes(), yaml.BaseLoader)
    pairs = [(_plain(word), meaning) for meaning, words in meanings.items() for word in words.split()]
    known = {word: meaning for word, meaning in pairs if in_cell or meaning not in _OF_CELLS}
    return dict(sorted(known.items(), key=lambda pair: -len(pair[0])))


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold().translate(str.maketrans("łıøيك", "lioیک")))
    return " ".join(re.findall(r"[^\W\d_]+", "".join(c for c in letters if not unicodedata.combining(c))))
