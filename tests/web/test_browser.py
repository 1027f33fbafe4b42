"""The console in a real browser."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.web.site import TOKEN, accounts_file, intervals_file, serving

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
PATIENCE_MS = 90_000

pytestmark = pytest.mark.skipif(not (CHROMIUM or os.environ.get("CI")), reason="there is no chromium on the PATH")


@pytest.fixture
def page():
    assert CHROMIUM, "CI must install Chromium"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])
        opened, complaints, asked = browser.new_page(), [], []
        opened.set_default_timeout(PATIENCE_MS)
        expect.set_options(timeout=PATIENCE_MS)
        opened.on("console", lambda message: complaints.append(message.text))
        opened.on("request", lambda request: asked.append(request.url))
        yield opened
        browser.close()
    assert not [text for text in complaints if "Content Security Policy" in text]
    assert all(url.startswith("http://127.0.0.1:") for url in asked)


def sign_in(page, address):
    page.goto(address)
    page.get_by_label("Access token").fill(TOKEN)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Overview")).to_be_visible()


def go_to(page, section):
    page.get_by_role("navigation", name="Main").get_by_role("link", name=section).click()


def upload(page, kind, content):
    go_to(page, "Upload")
    page.get_by_label("It holds").select_option(kind)
    page.locator("[type=file]").set_input_files({"name": f"{kind}.csv", "mimeType": "text/csv", "buffer": content})
    page.get_by_role("button", name="Upload").click()
    expect(page.get_by_text("Already there")).to_be_visible()


def test_a_clerk_uploads_bills_opens_a_line_and_commits_a_rebill(gridbill, page):
    with serving(gridbill, GRIDBILL_TOKEN=TOKEN) as (address, _):
        sign_in(page, address)
        upload(page, "accounts", accounts_file())
        upload(page, "reads", intervals_file())
        expect(page.locator("section", has_text="What was understood")).to_contain_text("MF1")

        go_to(page, "Runs")
        page.get_by_label("Date of the invoices").fill("2025-08-08")
        page.get_by_role("button", name="Start the run").click()
        expect(page.get_by_text("could not be billed")).to_be_visible()
        page.get_by_role("link", name="See the documents").click()
        page.get_by_role("link", name="F1-000001").click()

        line = page.locator("details", has_text="Network demand")
        expect(line.get_by_text("From 15 Jul 2025, 09:30")).to_be_hidden()
        line.locator("summary").press("Enter")
        expect(line.get_by_text("From 15 Jul 2025, 09:30")).to_be_visible()
        expect(line).to_contain_text("180 kVA × R154.35 = R27,783.00")
        expect(line.get_by_text("This half hour: 90 kWh")).to_be_visible()

        upload(page, "reads", intervals_file(highest_kwh=80))
        go_to(page, "Re-bill")
        page.get_by_role("button", name="Preview").click()
        # 20 kVA at R154.35 and 10 kWh at R1.7288, with the surcharge of 10.5% and VAT.
        expect(page.locator("section", has_text="Who gains")).to_contain_text("-R3,944.7")
        page.get_by_role("button", name="Commit 1 note").click()
        page.get_by_role("link", name="See the documents").click()
        page.get_by_role("link", name="F1-000002").click()
        expect(page.get_by_role("heading", name="Credit note F1-000002")).to_be_visible()
        expect(page.locator(".sum").last).to_contain_text("-R3,944.7")

        page.goto(f"{address}/accounts/P1/documents")
        page.get_by_label("Rand tendered").fill("R250,50")
        page.get_by_label("Date").fill("2025-08-09")
        page.get_by_role("button", name="Sell").click()
        expect(page.get_by_role("cell", name="R250.50")).to_be_visible()
        page.get_by_role("link", name="History").click()
        page.get_by_label("From").fill("2025-08-10")
        page.locator("select").select_option("vending_blocked")
        page.get_by_role("button", name="Record").click()
        expect(page.get_by_role("row", name="10 Aug 2025").last).to_contain_text("GRIDBILL_TOKEN")


def test_pages_fit_a_phone_and_every_odd_account_can_be_reached(town, page):
    page.set_viewport_size({"width": 360, "height": 700})
    sign_in(page, town.address)
    tabs = [f"/accounts/F1{tab}" for tab in ("", "/documents", "/statement", "/events", "/comparison")]
    for path in (*tabs, "/", "/documents/F1-000001", "/upload", "/runs", "/tariffs/ethekwini/itou", "/reports/demand"):
        page.goto(town.address + path)
        assert page.locator("html").evaluate("html => html.scrollWidth") == 360, path
    for number in ("..", "../x", "<script>"):
        go_to(page, "Accounts")
        page.get_by_role("link", name=number, exact=True).click()
        expect(page.get_by_role("heading", level=1)).to_have_text(number)
