"""The commands and their reports, on a machine with drivers, stops and a chart of the whole."""

import re

import numpy as np
import polars as pl
import pytest
from playwright.sync_api import expect

from monitor.testing.cli import spcmon
from monitor.testing.scoring.machines import pump
from monitor.testing.simulators.plant import at, between
from tests.support.browser import chromium, visit

pytestmark = pytest.mark.slow

ASSET = "<img>"


def save(path, seed, length, fault=0.0):
    random = np.random.default_rng(seed)
    columns, is_on = pump(random, length), np.arange(length) % 1000 < 900
    columns["flow"] = (2 * columns["load"] + random.standard_normal(length) + fault * between(320, 400, length)) * is_on
    columns["power"] = (columns["power"] + fault * between(300, 400, length)) * is_on
    pl.DataFrame({"time": list(map(at, range(length))), "on": 1 * is_on, **columns}).write_csv(path)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pump")
    save(folder / "normal.csv", 0, 6000)
    save(folder / "later.csv", 1, 1500, fault=8.0)
    return folder


def test_a_replay_tells_one_incident_and_shows_expected_against_actual(folder):
    flags = "--asset", f"{ASSET}=*", "--drivers", "load,air", "--running", "on>0.5", "--multivariate"
    told = spcmon("calibrate", "normal.csv", "-o", "limits.json", *flags, "--report", "fit.html", cwd=folder).stderr
    assert "It is charted while on is above 0.5: 90% of this history" in told
    done = spcmon("replay", "later.csv", "--limits", "limits.json", "--report", "replay.html", cwd=folder)
    assert "1 incident, of" in done.stderr

    with chromium() as browser:
        with visit(browser, (folder / "replay.html").as_uri()) as page:
            cells = page.locator("#incidents tbody td")
            times = [re.compile("08:05:0"), re.compile("08:0[78]")]
            expect(cells).to_have_text([*times, "High", ASSET, re.compile("^power: up.* this load$"), f"{ASSET}, flow"])
            power = page.locator(cells.nth(4).locator("a").get_attribute("href"))
            power.scroll_into_view_if_needed()
            expect(power.locator(".plot.driven .line-expected")).to_have_count(1)
            expect(power).to_contain_text("100 left out while its")
            assert page.locator("img").count() == 0
        with visit(browser, (folder / "fit.html").as_uri()) as page:
            power = page.locator(".stream", has=page.get_by_role("heading", name=re.compile("^power")))
            expect(power).to_contain_text(re.compile(r"Its drivers explain 99\.\d%"))
            expect(power.locator(".numbers .name")).to_have_text(["load", "air"])
            expect(power.locator(".scatter")).to_have_count(1)


def test_drivers_are_suggested_where_none_was_given(folder):
    spcmon("calibrate", "normal.csv", "-o", "alone.json", "--running", "on>0.5", "--report", "alone.html", cwd=folder)
    with chromium() as browser, visit(browser, (folder / "alone.html").as_uri()) as page:
        expect(page.locator("#suggestions")).to_contain_text(re.compile("load.*power|power.*load", re.DOTALL))
