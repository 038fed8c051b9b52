import json

import pytest
from playwright.sync_api import expect

from monitor.testing.cli import json_lines, spcmon
from monitor.testing.simulators.plant import entry, limits_file, messages
from tests.support.browser import chromium, visit
from tests.support.classic import write_samples


@pytest.mark.parametrize(
    ("kind", "more", "flags"),
    [("xbar-r", [], ["--repartition", "--max-delay", "1s"]), ("p", ["--chart", "binomial_cusum"], [])],
)
def test_the_worker_gives_the_events_of_replay(real_site, tmp_path, kind, more, flags):
    site, history, limits = real_site, tmp_path / "samples.csv", tmp_path / "limits.json"
    write_samples(history, kind, 0, 400)
    spcmon("calibrate", history, "--classic", kind, "--baseline", 16, "--rules", "nelson", *more, "-o", limits)
    expected = json_lines("replay", history, "--limits", limits)
    assert len({event["chart"] for event in expected}) > 2

    worker = site.start_worker(limits, *flags).ready()
    for half in ("--end", "--start"):
        where = "--broker", site.address, "--topic", site.topic
        spcmon("publish", history, *where, "--limits", limits, half, "2026-03-01T08:03:20")
        worker.wait_for_metric("spcmon_readings_total", 200, outcome="applied")
        if half == "--end":
            worker.stop()
            worker = site.start_worker(limits, *flags).ready()
    worker.wait(lambda: len(site.events()) >= len(expected), "the events")
    assert site.events()[: len(expected)] == expected  # silence may follow

    with chromium() as browser, visit(browser, worker.url + "/") as page:
        expect(page.locator("#name")).to_have_text("x", timeout=60_000)
        expect(page.locator("#readings .line-limit").first).to_be_attached(timeout=60_000)


def test_the_live_page_says_which_point_raised_the_alarm(site):
    site.send_readings(messages([0, 1, 0, 9]))
    limits = limits_file(site.folder, entry("a", "shewhart", 3.0, classic={"kind": "i-mr"}))
    worker = site.start_worker(limits).ready()
    worker.wait(lambda: "above the upper control limit" in worker.get("/api/stream?name=a")[1], "the alarm")
    site.settle()
    assert json.loads(worker.get("/api/stream?name=a")[1])["story"] == site.events()[0]["summary"]
