"""Today's worker takes over from real workers of earlier releases, which are taken from the project's history."""

import csv
import json
from operator import itemgetter

import pytest

from monitor.runtime.state.layouts import STATE_FORMAT
from monitor.testing.brokers.site import by_stream
from monitor.testing.brokers.traffic import LIMITS, PARTITIONS, STREAMS, Traffic
from monitor.testing.cli import json_lines
from monitor.testing.needs import wait_for
from monitor.testing.releases import RELEASE_0_1_0, RELEASE_0_2_0
from monitor.testing.simulators.plant import entry, expected_events, messages
from tests.monitor.oracle.running import load
from tests.monitor.oracle.scenarios import SCENARIOS
from tests.support.needs import ROOT

pytestmark = pytest.mark.xdist_group("upgrade")
COMPILING_SECONDS = 400


def start_release(site, release, *arguments):
    worker = site.start_worker(*arguments, launcher=release.command(ROOT))
    worker.wait(lambda: worker.get("/readyz")[0] == 200, f"release {release.version} to be ready", COMPILING_SECONDS)
    return worker


def limits_for(release, folder, streams):
    """A release refuses a limit file whose schema number is newer than its own."""
    path = folder / "limits.json"
    path.write_text(json.dumps({"schema": release.limits_schema, "streams": streams}))
    return path


def dumped(*entries):
    return [each.model_dump(mode="json", exclude_defaults=True) for each in entries]


# The plant is made of recorded scenarios, so its limits are those that release 0.2.0 calibrated.
PLANT = {"disordered": "", "disordered-on-change": "on_change.", "i-mr": "", "np": "", "asset": ""}
"""Each scenario has a prefix for its streams' names."""
FAULTY = {"steady", "wandering", "on_change.wandering", "bore", "defects", "power", "heat"}
FAULT_START, UPGRADE, FAULT_END, END = (f"2026-03-02T{time}:00Z" for time in ("06:25", "06:50", "07:30", "16:00"))


def plant():
    """Return the limit entries, and the readings in the order of time. A large fault lasts through the upgrade."""
    entries, readings = [], []
    for scenario, prefix in PLANT.items():
        for each in json.loads(load(scenario)["limits"])["streams"]:
            each["sensor"].pop("silent_after", None)  # A slow machine must not add events that replay cannot have.
            entries.append(each | {"stream": prefix + each["stream"]})
        for row in csv.DictReader(SCENARIOS[scenario].files()[1].splitlines()):
            stream, time = prefix + row["stream"], row["time"]
            value = float(row["value"]) + 40 * (stream in FAULTY and FAULT_START <= time < FAULT_END)
            reading = {"stream": stream, "time": time, "value": value, "quality": row.get("quality") or "good"}
            if time < END:
                readings.append(reading | ({"size": int(row["size"])} if "size" in row else {}))
    return entries, sorted(readings, key=itemgetter("time"))


def open_episodes(events):
    cleared = {event["episode"] for event in events if event["event"] == "cleared"}
    return [event for event in events if event["event"] == "raised" and event["episode"] not in cleared]


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_the_changelog_of_0_2_0_carries_on_for_every_kind_of_stream(real_site, tmp_path, ending):
    site, (entries, readings) = real_site, plant()
    limits, history = limits_for(RELEASE_0_2_0, tmp_path, entries), tmp_path / "history.jsonl"
    history.write_text("".join(json.dumps(reading) + "\n" for reading in readings))
    expected = json_lines("replay", history, "--limits", limits, "--updates")
    keys = {each["stream"]: each.get("asset", {}).get("name", each["stream"]) for each in entries}

    def send(part):
        site.send((keys[reading["stream"]], reading) for reading in part)

    # The upgrade comes in the middle of one of the asset's rows, so the changelog also holds readings that wait.
    cut = next(n for n, each in enumerate(readings) if (each["time"], each["stream"]) == (UPGRADE, "heat"))
    lasting = open_episodes([event for event in expected if event["time"] < UPGRADE])
    assert {event["stream"] for event in lasting} == FAULTY | {"plant"}

    # No checkpoint falls due, so a kill leaves the states that were committed with events ahead of the progress.
    old = start_release(site, RELEASE_0_2_0, limits, "--updates", "--checkpoint-interval", 3600)
    assert old.metric("spcmon_build_info", version="0.2.0") == 1
    send(readings[:cut])
    awaited = {event["id"] for event in lasting}
    old.wait(lambda: awaited <= {event["id"] for event in site.events()}, "the episodes to open")
    old.wait_for_metric("spcmon_consumer_lag", 0)
    getattr(old, ending)()
    assert (site.unsaved() > 0) == (ending == "kill")

    new = site.start_worker(limits, "--updates").ready()
    send(readings[cut:])
    site.settle()
    new.wait(lambda: len(site.events()) >= len(expected), "the events of held values")
    new.stop()

    published, expected = by_stream(site.events()), by_stream(expected)
    assert [event["id"] for event in published] == [event["id"] for event in expected]
    # The events of 0.2.0 lack any fields that were added since, and their summaries are worded differently.
    for event, now in zip(published, expected, strict=True):
        assert "priority" in event or event.pop("summary")
        assert event == {key: now[key] for key in event}
    assert not awaited & {event["id"] for event in open_episodes(published)}


def test_a_worker_joins_one_of_0_1_0_and_loses_nothing_when_that_is_killed(real_site, tmp_path):
    entries = [each for each in LIMITS if each.name != "ledger.*"] + [entry("ledger.*", "cusum:k=0", 5e6, mean=-100.0)]
    site, limits = real_site, limits_for(RELEASE_0_1_0, tmp_path, dumped(*entries))
    flags = limits, "--checkpoint-interval", 5

    def await_group(*workers):
        def shares():
            return [each.ready().metric("spcmon_partitions") for each in workers]

        wait_for(lambda: all(found := shares()) and sum(found) == PARTITIONS, site.logs, 180)
        traffic.longest_delay(traffic.tick)

    with Traffic(site) as traffic:
        await_group(old := start_release(site, RELEASE_0_1_0, *flags))
        await_group(old, new := site.start_worker(*flags))
        assert "a worker of release 0.1.0" in new.log
        old.kill()
        await_group(new)
        traffic.finish()

    # Huge last readings make each ledger publish its sum, in which a lost or repeated reading would show as 100.
    ledgers = [name for name in STREAMS if name.startswith("ledger.")]
    last = [each for name in ledgers for each in messages([9e5] * 6, name, start=len(traffic.sent))]
    site.send_readings(last)
    site.settle()

    # Release 0.1.0 may publish an event twice, and its estimates differ from today's.
    published = {event["id"]: event for event in (json.loads(each.value()) for each in site.records(site.alarms))}
    expected = {event["id"]: event for event in expected_events(entries, traffic.sent + last)}
    assert published.keys() == expected.keys()
    sums = {key: event["statistic"] for key, event in expected.items() if event["stream"] in ledgers}
    assert len(sums) == len(ledgers)
    assert {key: published[key]["statistic"] for key in sums} == pytest.approx(sums, rel=0, abs=1)


def test_earlier_releases_refuse_todays_states_clearly_and_leave_them_intact(real_site, tmp_path):
    site, limits = real_site, limits_for(RELEASE_0_1_0, tmp_path, dumped(entry()))
    new = site.start_worker(limits).ready()
    site.send_readings(messages([9]))
    site.wait_for_story({"a": ["raised"]})
    new.stop()

    for release in (RELEASE_0_2_0, RELEASE_0_1_0):
        old = site.start_worker(limits, launcher=release.command(ROOT))
        assert old.exit_status(COMPILING_SECONDS) == 2, old.log
        assert f"The state of 'a' has format {STATE_FORMAT}, written by a newer release" in old.log
        assert "Traceback" not in old.log

    site.start_worker(limits).ready()
    site.send_readings(messages([0.1, -0.1] * 150, start=1))
    site.wait_for_story({"a": ["raised", "cleared back_at_baseline"]})
