"""An officer sets the letterhead, makes a bulletin and saves it; and asks for a digest."""

import io

import psycopg
import pytest
from PIL import Image
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.support import town
from tests.support.servers import eventually

pytestmark = pytest.mark.slow


def test_a_bulletin_by_button_and_by_schedule_and_a_digest(officer, service, receiver, afterwards):
    page, api = officer, service.api
    town.create(api, "weekly")
    afterwards.callback(api.delete, "/datasets/weekly")
    town.push(api, town.counts(days=21), name="weekly")
    Image.new("RGB", (40, 20), "navy").save(logo := io.BytesIO(), "PNG")

    def save_logo(content):
        file = {"name": "logo.png", "mimeType": "image/png", "buffer": content}
        page.locator("[name=logo]").set_input_files(file)
        page.get_by_role("button", name="Save", exact=True).click()

    page.visit("/bulletins?dataset=weekly")
    page.get_by_label("Department").fill("Town Health")
    page.get_by_label("Make one every").select_option("Friday")
    save_logo(b"no picture")
    expect(page.get_by_text("The logo could not be read")).to_be_visible()
    save_logo(logo.getvalue())
    expect(page.get_by_text("The next is due on")).to_be_visible()
    page.get_by_label("Your commentary").fill("All is calm.")
    page.get_by_role("button", name="Make the bulletin").click()
    with page.expect_download() as started:
        page.get_by_role("link", name="PDF").click()
    [first, *_] = PdfReader(started.value.path()).pages
    assert all(part in first.extract_text() for part in ("Town Health", "All is calm."))
    assert len(first.images) == 1

    page.visit("/settings/notifications")
    page.get_by_text("To a channel's incoming webhook").click()
    page.get_by_label("Address", exact=True).fill(receiver.url)
    page.get_by_text("Gather them into a digest").click()
    page.locator("[name=digest]").select_option("Once a week")
    page.get_by_role("button", name="Add").click()
    expect(page.get_by_text("The next is due on")).to_be_visible()
    hook = int(page.url.rpartition("=")[2])
    afterwards.callback(api.delete, f"/webhooks/{hook}")

    # As if a week had passed, for the real scheduler and workers.
    with psycopg.connect(service.database_url) as connection:
        connection.execute("UPDATE bulletin_plans SET due_at = now()")
        connection.execute("UPDATE webhooks SET digest_due_at = now() WHERE id = %s", [hook])
    eventually(lambda: any(b"weekly: No monitor watches" in body for _, body in receiver.requests))
    eventually(lambda: len(api.get("/datasets/weekly/bulletins").json()["items"]) == 2)
