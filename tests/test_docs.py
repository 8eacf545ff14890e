import re

import pytest

from models.studies.registry import STUDIES
from tests.reference import DOCS, pages


def test_the_reference_pages_match_the_code():
    assert [path.name for path, text in pages() if path.read_text(encoding="utf-8") != text] == [], "run `make docs`"


@pytest.mark.parametrize("study", STUDIES)
def test_a_studys_pages_name_every_column(study):
    names = [f"studies/{study}", *{"shop": ["bookings", "people", "materials", "flow", "answers"]}.get(study, ())]
    page = "".join((DOCS / f"{name}.md").read_text(encoding="utf-8") for name in names)
    assert [c.name for table in STUDIES[study].tables for c in table.columns if f"`{c.name}`" not in page] == []


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_every_link_leads_somewhere():
    for page in [DOCS.parent / "README.md", *DOCS.rglob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / name if name else page
            assert target.exists() and (not anchor or anchor in anchors(target)), f"{page.name}: {name}#{anchor}"
