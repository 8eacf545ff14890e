"""Bytes to text."""

import codecs
import re

from tasks.ingest.values.cell import Unreadable

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A table holds too few words for statistics. But a wrong code page rarely yields only one language's letters.
_LATIN_ALPHABETS = {
    "cp1252": ("äöüßé", "àâçéèêëîïôùûüœ", "áéíóúüñ¿¡", "àáâãçéêíóôõú", "àèéìòù", "åäöé", "æøåé"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıi̇öşü",),
}
_SIGNS = "€£¥°±µ²×·–—‘’“”„…«»§®©™½¼øº\u00a0"
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
_FEWEST_WORDS = 20  # on fewer, statistics take Russian for Greek
_ASK = "save it as UTF-8, or set tables.{table}.encoding"


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and a warning if its encoding had to be inferred."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    certain = marked or encoding or _unmarked_utf16(data)
    try:
        return data.decode(certain or "utf-8"), None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if certain or _is_mostly_utf8(data):
            raise Unreadable(f"line {line} is not valid {certain or 'UTF-8'}; {_ASK}") from None
    words = list(dict.fromkeys(re.findall(rb"[A-Za-z]*[\x80-\xff][@-~\x80-\xff]*", data[:5_000_000])))[:500]
    page = _latin_page(words) or _other_page(words)
    try:
        if page:
            example = max(words[:20], key=len).decode(page)
            return data.decode(page), f"read as {page}, as in {example!r}; if that looks wrong, {_ASK}"
    except UnicodeError:
        pass
    raise Unreadable(
        f"line {line} is not UTF-8, and the file's code page is unclear; {_ASK} (such as cp1252 or cp1256)"
    )


def _is_mostly_utf8(data: bytes) -> bool:
    foreign = re.sub(r"[\x00-\x7f]+", "", data[:5_000_000].decode(errors="replace"))
    return foreign.count("\ufffd") * 2 <= len(foreign)


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    return None if max(even, odd) * 6 < len(data[:400]) else "utf-16-le" if odd > even else "utf-16-be"


def _latin_page(words: list[bytes]) -> str | None:
    if not words or any(re.search(rb"[\x80-\xff]{4}|^[\xc0-\xff]{2,}$", word) for word in words):
        return None
    foreign = bytes({byte for word in words for byte in word if byte > 127})
    letters = {page: set(foreign.decode(page, "replace").lower()) - set(_SIGNS) for page in _LATIN_ALPHABETS}
    for page, alphabets in _LATIN_ALPHABETS.items():
        if any(letters[page] <= set(alphabet) for alphabet in alphabets):
            return page
    return "cp1252" if letters["cp1252"] <= set("".join(_LATIN_ALPHABETS["cp1252"])) else None


def _other_page(words: list[bytes]) -> str | None:
    from charset_normalizer import from_bytes

    if len(words) < _FEWEST_WORDS:
        return None
    matches = from_bytes(b" ".join(words), cp_isolation=_OTHER_SCRIPTS)
    ranked = sorted(matches, key=lambda match: match.chaos - match.coherence)
    leads = [match.coherence - match.chaos for match in ranked] + [0.0]
    return ranked[0].encoding if ranked and leads[0] - leads[1] >= 0.1 else None
