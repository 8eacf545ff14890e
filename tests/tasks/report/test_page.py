"""The report in a real browser, with the network blocked."""

import re
import shlex
from contextlib import contextmanager

import pytest

from tests.tasks.report.conftest import FORMULA, MARKUP, NAMES, PERSIAN


@pytest.fixture
def opened(browser, run):
    """Fails on any request, message in the console, error or dialog."""

    @contextmanager
    def page(**options):
        with browser(**options) as page:
            address, events = (run.folder / "report.html").as_uri(), []
            for name in ("console", "pageerror", "dialog"):
                page.on(name, events.append)
            page.on("request", lambda request: request.url.startswith(("data:", address)) or events.append(request))
            page.goto(address)
            yield page
            assert events == []

    return page


def go(page, view):
    page.click(f"nav [href='#{view}']")
    page.wait_for_selector(f"#{view}[data-started]")
    return page.locator(f"#{view}")


def rows(table):
    return [tuple(row.split("\t")) for row in table.locator("tbody tr").all_inner_texts()]


def pages_printed(page):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf()))


def test_a_point_is_picked_by_slider_keyboard_and_mouse_and_its_plan_follows(opened, run):
    result = run.result(run.find("redundancy", "nominal"))
    front = result.tables["front"]
    with opened() as page:
        view = go(page, "redundancy")

        def picked():
            point = int(view.locator("[name=point]").input_value())
            assert rows(view.locator(".decisions")) == list(result.rows(point).astype(str).itertuples(index=False))
            command = shlex.split(view.locator("code", has_text="adopt").inner_text())
            assert command[:7] == ["plantplan", "adopt", "redundancy", "--point", str(point), "--run", run.record.id]
            return point

        assert picked() == result.recommended_point
        view.get_by_role("slider", name="cost").press("Home")
        cheapest = picked()
        assert cheapest == front["cost"].idxmin() != result.recommended_point
        counts = [
            result.rows(point).set_index(["subsystem", "component"])["count"]
            for point in (cheapest, result.recommended_point)
        ]
        changes = counts[0].sub(counts[1], fill_value=0).ne(0).sum()
        view.get_by_text(re.compile(f"^{changes} changes? from the recommended plan")).wait_for()

        plot = view.locator(".front .plot")
        plot.press("ArrowRight")
        assert front["cost"][picked()] == front["cost"].drop(cheapest).min()
        box = plot.bounding_box()
        page.mouse.move(box["x"] + 0.92 * box["width"], box["y"] + 25)  # dear and reliable
        hovered = int(page.locator("#tip div").first.inner_text().removeprefix("Point "))
        page.mouse.down()
        page.mouse.up()
        assert picked() == hovered
        assert front["cost"][hovered] > front["cost"].median()


def test_a_late_order_says_why_and_its_path_lights_in_the_gantt_chart(opened):
    with opened() as page:
        first = page.locator(".matters > li").first
        assert "1 of 4 orders will be late" in first.inner_text()
        assert "It cannot be on time even alone: at best 24 hours late." in first.inner_text()
        first.get_by_role("link", name=MARKUP).click()
        view = page.locator("#schedule")
        path, plot = view.locator(".path"), view.locator(".plot")
        assert path.locator("h4").inner_text() == MARKUP
        assert path.locator("li").all_inner_texts() == [
            f"Step 10 on {FORMULA}\nMon 4 Jan, 08:00 to Tue 5 Jan, 10:00",
            f"Step 20 on {PERSIAN}\nTue 5 Jan, 10:00 to 12:00",
        ]
        assert set(view.locator(".names .lit").all_inner_texts()) == {FORMULA, PERSIAN}
        lit = plot.screenshot()

        path.get_by_text("Clear").click()
        assert (view.locator(".names .lit").count(), path.is_visible(), plot.screenshot() == lit) == (0, False, False)
        row, box = view.locator(".names").get_by_text(FORMULA).bounding_box(), plot.bounding_box()
        page.mouse.move(box["x"] + 0.1 * box["width"], row["y"] + 12)
        assert page.locator("#tip div").all_inner_texts()[:3] == [MARKUP, f"10 × {FORMULA}", f"Step 10 on {FORMULA}"]
        page.mouse.down()
        page.mouse.up()
        assert path.locator("h4").inner_text() == MARKUP

        view.get_by_role("searchbox").fill("brack")
        assert view.locator(".orders a:visible").all_inner_texts() == ["B-1"]
        assert f"It needs {FORMULA}." in path.inner_text()
        assert set(view.locator(".names .lit").all_inner_texts()) == {MARKUP, FORMULA}
        view.get_by_role("searchbox").fill("")
        view.get_by_text("By order").click()
        view.get_by_label("Only late").check()
        assert view.locator(".names a").all_inner_texts() == [MARKUP]


def test_each_machines_list_prints_on_a_page_of_its_own(opened):
    with opened() as page:
        page.evaluate(
            "window.print = () => { window.prints = (window.prints ?? 0) + 1 }; null"
        )  # no dialog without a screen
        view = go(page, "dispatch")
        view.get_by_label("Day").select_option("")
        assert pages_printed(page) == view.locator(".list").count() == 4
        view.get_by_label("Machine").select_option(FORMULA)
        view.get_by_text("Print 2 lists").click()
        assert pages_printed(page) == 2
        tuesday = view.locator(".list:visible").last
        assert f"First finish {MARKUP}, step 10, by 10:00." in tuesday.inner_text()
        assert rows(tuesday)[1][:4] == ("", "10:00", "10:45", "Change over for B-1, step 10: 45 min")
        assert rows(tuesday)[2][:7] == ("1", "10:45", "11:45", "B-1", "Bracket", "2", "10")
        tuesday.get_by_role("button").click()
        assert (pages_printed(page), page.evaluate("prints")) == (1, 2)


def test_every_view_fits_a_phone_and_keeps_names_as_text(opened):
    with opened(width=360) as page:
        assert page.inner_text("h1") == MARKUP
        texts = {}
        for link in page.locator("nav [href^='#']").all():
            name = link.get_attribute("href")[1:]
            texts[name] = go(page, name).inner_text()
            assert page.evaluate("document.documentElement.scrollWidth") <= 360, name
        assert all(name in texts[view] for name in NAMES for view in ("schedule", "shop", "redundancy"))
        assert all(MARKUP in texts[view] for view in ("morning", "dispatch", "machines", "trends"))
        assert "2 nightly runs" in texts["trends"]
        assert page.locator("img[src=x]").count() == 0


def test_without_scripts_and_in_print_the_recommendations_are_shown(browser, run):
    sentence = run.summary(run.find("redundancy", "nominal")).message.partition(";")[0]
    with browser() as page:
        page.goto((run.folder / "report.html").as_uri())
        page.emulate_media(media="print")
        assert sentence in page.inner_text("body")
        plain = page.context.browser.new_page(java_script_enabled=False, offline=True)
        plain.goto(page.url)
        assert sentence in plain.inner_text("#morning")
        assert plain.locator("#redundancy table:visible").first.inner_text().count(MARKUP) > 0
        assert (plain.locator("#schedule .orders a:visible").count(), plain.locator("button:visible").count()) == (4, 0)
