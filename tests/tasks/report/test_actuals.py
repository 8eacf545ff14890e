"""What the floor did, in the page: the plan that was kept, wrong standards and promise times."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser import CHROMIUM, chromium_page
from tests.nights import night
from tests.plants import write_plant
from tests.tasks.report.conftest import MARKUP

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")

PARTS = [MARKUP, "Pin", "Nut"]
TABLES = {
    "orders": {"order": ["A", "B", "C", "D"], "part": [*PARTS, MARKUP], "quantity": [10, 10, 10, 60]}
    | {"due": ["2027-01-04 12:00", "2027-01-04 16:00", "2027-01-04 16:00", "2027-01-08 12:00"]},
    "routings": {"part": PARTS, "step": 10, "machine": ["Mill", "Saw", "Drill"], "minutes": 10},
    "shifts": "days,start,end\nMon-Fri,08:00,16:00\n",
}
# Twelve earlier orders of each. Pin is further off, but has fewer hours to come, and Nut's standard is right.
HISTORY = pd.DataFrame(
    {"order": f"{usual}-{at}", "part": part, "step": 10, "quantity": 10, "minutes": usual * (0.97 + 0.06 * (at % 2))}
    for part, usual in zip(PARTS, (150, 200, 100), strict=True)
    for at in range(12)
)
MONDAY = pd.DataFrame({"order": ["A", "C"], "step": 10, "quantity": 10, "minutes": [150, 100]}).assign(
    finished_at="2027-01-04 10:30"
)


def tuesday_after_monday(folder, history):
    for day, bookings in ((4, history), (5, pd.concat([history, MONDAY]))):
        settings = {"name": "Works", "shop": {"start": f"2027-01-0{day} 08:00"}}
        run = night(write_plant(folder / f"day{day}", settings, **TABLES, bookings=bookings), folder / "workspace")
    return (run.folder / "report.html").as_uri()


@pytest.fixture(scope="module")
def page():
    with chromium_page() as page:
        yield page


def test_the_page_tells_what_was_kept_the_most_wrong_standard_and_what_to_promise(tmp_path, page):
    report = tuesday_after_monday(tmp_path, HISTORY)
    page.goto(report)
    page.get_by_role("link", name="Actuals").press("Enter")
    expect(page.locator("#actuals .kept")).to_contain_text("Of 3 steps that were to end by Mon 4 Jan, 2 (67%) ended")
    expect(page.locator("#actuals .kept")).to_contain_text("Finished steps took 125% of their standard.")
    expect(page.locator("#actuals .kept tbody tr").first).to_have_text("Saw101")
    expect(page.locator("#actuals .standards tbody th")).to_have_text([MARKUP, "Pin"])
    assert page.locator("img[src=x]").count() == 0

    page.get_by_role("link", name="Trends").press("Enter")
    expect(page.locator("#trends article", has_text="steps kept").locator("b")).to_have_text("66.7")
    page.get_by_role("link", name="Schedule").press("Enter")
    expect(page.locator("#schedule .orders thead")).to_contain_text("Promise")
    page.press("#schedule .orders [data-order=D]", "Enter")
    expect(page.locator("#schedule")).to_contain_text("On-time chance 100%. Promise ")


def test_with_too_few_bookings_the_page_says_that_the_standards_stand(tmp_path, page):
    page.goto(f"{tuesday_after_monday(tmp_path, HISTORY.head(3))}#actuals")
    expect(page.locator("#actuals .standards")).to_contain_text("The standard times stand.")
    assert "Promise" not in page.locator("#schedule .orders thead").text_content()
