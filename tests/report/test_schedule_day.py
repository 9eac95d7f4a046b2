"""The day that a schedule's page shows."""

import pandas as pd
import pytest

PHONE_PX = 375


@pytest.mark.slow
def test_back_a_reload_and_a_sent_link_keep_the_day(show, scheduled):
    page = show(scheduled)
    page.locator("#day").fill("10")
    page.locator("#heat-map image").click()
    assert page.text_content("#day-words") in {"1 Jul", "2 Jul"}
    page.click('nav a[href="#energy"]')
    page.go_back()
    page.go_back()
    assert page.text_content("#day-words") == "11 Jan"
    page.reload()
    assert page.text_content("#day-words") == "11 Jan"
    sent = page.context.new_page()
    sent.goto(page.url)
    assert sent.text_content("#day-words") == "11 Jan"
    assert 0 <= sent.locator("#day-chart").bounding_box()["y"] < sent.viewport_size["height"]
    page.go_back()
    assert page.text_content("#day-words") == "21 Jun"


@pytest.mark.slow
def test_a_phone_chooses_the_day_by_its_date(show, scheduled):
    page = show(scheduled, PHONE_PX)
    year = pd.read_csv(scheduled / "angles.csv", nrows=1).time[0][:4]
    summer = page.get_attribute(".day-curve", "d")
    page.fill("#date", f"{year}-12-24")
    assert (page.text_content("#day-words"), page.input_value("#day")) == ("24 Dec", "358")
    assert page.get_attribute(".day-curve", "d") != summer
    page.locator("#day").fill("60")
    assert page.input_value("#date") == f"{year}-03-01"
    page.fill("#date", "")
    assert page.text_content("#day-words") == "1 Mar"
    box = page.locator("#date").bounding_box()
    assert box["x"] + box["width"] <= PHONE_PX
