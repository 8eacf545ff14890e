"""Which cells a workbook shows as a date alone. To calamine, every midnight is one."""

import re
from xml.etree import ElementTree

_BUILT_IN = {"14", "15", "16", "17"}  # Excel's own formats that have no time of day
_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')


def date_styles(styles: bytes) -> set[bytes]:
    """The numbers by which cells name those styles of `styles.xml` that show a day and no time."""
    root = ElementTree.fromstring(styles)
    own = {one.get("numFmtId"): one.get("formatCode", "") for one in root.iterfind("{*}numFmts/{*}numFmt")}

    def is_date(number: str | None) -> bool:
        if number not in own:
            return number in _BUILT_IN
        letters = set(_LITERAL.sub("", own[number]).lower())
        return bool(letters & {"d", "y"}) and not letters & {"h", "s"}

    cell_styles = root.iterfind("{*}cellXfs/{*}xf")
    return {str(at).encode() for at, style in enumerate(cell_styles) if is_date(style.get("numFmtId"))}
