"""Fixtures and steps for Chromium. Any script error, or request to another host, fails a test."""

import re

import pytest
from playwright.sync_api import expect

from support.web import chromium

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        page, faults = context.new_page(), []
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        local = re.compile(r"(blob:)?http://127\.0\.0\.1:|data:")
        page.on("request", lambda request: local.match(request.url) or faults.append(request.url))
        yield page
        assert faults == []


def open_muscle(page, site, name):
    page.goto(f"{site.url}/#/muscles/{name}")
    expect(page.locator(f"#curve[data-state^='muscles/{name}']")).to_be_attached()
    expect(page.locator("#chart-problem")).to_be_empty()


def row(page, name):
    return page.locator("#rows tr", has_text=name)


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def press(within, name):
    within.get_by_role("button", name=name, exact=True).first.click()
