"""A planner at the Ask view, with a mouse or with the keyboard alone."""

import re
from datetime import datetime

import pytest


class Mouse:
    def __init__(self, page):
        self.page = page

    def press(self, selector):
        self.page.click(selector)

    def enter(self, selector, text):
        self.page.fill(selector, text)

    def send(self, selector):
        self.press(selector)
        settle(self.page)

    def ask(self, form, **entries):
        self.fill_in(form, **entries)
        self.send(f"[name={form}] .primary")

    def fill_in(self, form, **entries):
        self.press(f".questions [value={form}]")
        for name, text in entries.items():
            self.enter(f"[name={form}] [name={name}]", text)

    def keep(self, who="Ann"):
        self.enter("[name=keep] [name=who]", who)
        self.send("[name=keep] .primary")


class Keys(Mouse):
    def reach(self, selector):
        script = """selector => {
            const [goal, now] = [document.querySelector(selector), document.activeElement];
            if (goal !== now) return now.compareDocumentPosition(goal) & 4 ? "Tab" : "Shift+Tab";
        }"""
        for _ in range(60):
            if not (key := self.page.evaluate(script, selector)):
                return
            self.page.keyboard.press(key)
        pytest.fail(f"Tab does not lead to {selector}")

    def press(self, selector):
        self.reach(selector)
        self.page.keyboard.press("Enter")

    def enter(self, selector, text):
        """A time is typed as the browser's language has it."""
        self.reach(selector)
        if re.fullmatch(r"\d\d:\d\d", text):
            text = f"{datetime.strptime(text, '%H:%M'):%I%M%p}"
        elif text.startswith("2027-"):
            text = datetime.fromisoformat(text).strftime("%m%d%Y\t%I%M%p" if "T" in text else "%m%d%Y")
        for at, part in enumerate(text.split("\t")):
            if at:
                self.page.keyboard.press("Tab")
            self.page.keyboard.type(part)


def settle(page):
    """Playwright's own waiting looks only twice a second."""
    script = """() => new Promise((done, fail) => {
        const look = () => (document.querySelector("#ask:not(.busy) .gantt") ? done() : setTimeout(look, 20));
        look();
        setTimeout(fail, 180_000, "it stays busy");
    })"""
    page.evaluate(script)
