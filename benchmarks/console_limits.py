"""Time the console's pages on limits, with a million alarms, 100,000 entries and a proposal of 5,000 changes."""

import time
from tempfile import TemporaryDirectory

import numpy as np
from sqlalchemy import literal, select
from starlette.testclient import TestClient

from benchmarks.measure import in_a_new_process, own_peak_megabytes
from benchmarks.results import Results, Table, run
from monitor.clock import SECOND
from monitor.console.context import Console
from monitor.console.database.connection import Database
from monitor.console.database.tables import actions, alarms
from monitor.console.limits.store import save_proposal
from monitor.console.settings import ConsoleSettings
from monitor.console.web.app import build_app
from monitor.kafka.limits.topic import LimitsTopic
from monitor.recalibration.needs import Need
from monitor.recalibration.proposal import Change
from monitor.recalibration.propose import Proposal
from monitor.reports.backtest.model import BackTest
from monitor.testing.brokers.broker import Broker
from monitor.testing.postgres import Postgres
from monitor.testing.scoring.trials import NOISES, calibrated
from monitor.testing.simulators.plant import START

MINUTES = 3
TABLES = ("databases",)

ALARMS_EACH, CHANGED_SHARE, ROUNDS = 10, 20, 5
PAGES = (
    *("/", "/limits", "/limits?needs_from=1000", "/api/v1/limits/needs", "/stream?name=s7", "/alarms/a7"),
    *("/limits/proposals/1", "/limits/proposals/1?changes_from=4980", "/limits/proposals/1?search=s49"),
)


def open_console(url, broker, group):
    settings = ConsoleSettings(broker=broker, database=url, group=group)
    return Console(settings, Database(settings))


def store_alarms(database, streams):
    """Store ten alarms for each stream. One in 50 was judged false, and one in 50 is a fault."""
    first, verdicts = START + 30 * 86_400 * SECOND, {0: "false_alarm", 1: "fault"}

    def row(number):
        times = dict.fromkeys(("raised", "received", "summary_time", "cleared"), first + number * 10 * SECOND)
        fields = {"id": f"a{number}", "type": "alarm", "stream": f"s{number % streams}", "priority": 2}
        return fields | times | {"is_acknowledged": True, "verdict": verdicts.get(hash((number,)) % 50)}

    for start in range(0, streams * ALARMS_EACH, 10_000):
        with database.write() as connection:
            connection.execute(
                alarms.insert(), list(map(row, range(start, min(start + 10_000, streams * ALARMS_EACH))))
            )
    logged = select(alarms.c.id, alarms.c.raised, literal("operator"), literal("verdict"), alarms.c.verdict, False)
    with database.write() as connection:
        columns = ["alarm", "time", "author", "action", "verdict", "is_for_incident"]
        connection.execute(actions.insert().from_select(columns, logged.where(alarms.c.verdict.is_not(None))))
        if not database.is_sqlite:  # PostgreSQL would do this by itself in time.
            connection.exec_driver_sql("ANALYZE")


def fill(url, broker, group, size):
    console, [template] = open_console(url, broker, group), calibrated(NOISES["independent"])[0]

    def own(number, sigma=1.0):
        baseline = template.baseline.model_copy(update={"mean": number / 7, "sigma": sigma})
        return template.model_copy(update={"stream": f"s{number}", "baseline": baseline})

    def change(number):
        reasons = [Need(stream=f"s{number}", cause="false_alarms", text="1 alarm was judged false.")]
        return Change(name=f"s{number}", reasons=reasons, notes=[], old=[own(number)], new=[own(number, 1.2)])

    store_alarms(console.database, size)
    topic = LimitsTopic(console.connect(), console.settings.limits_topic_name)
    topic.push(map(own, range(size)), author="benchmark", reason="The first limits", based_on=0)
    proposal = Proposal(list(map(change, range(size // CHANGED_SHARE))), [], BackTest(start=0, end=0, streams=[]), [])
    save_proposal(console.database, proposal, author="benchmark", based_on=1)


def timed(work):
    started = time.perf_counter()
    work()
    return f"{time.perf_counter() - started:.1f} s"


def figures_of(url, broker, group):
    """Return the time of each piece of work, and the peak memory of this process."""
    console = open_console(url, broker, group)
    client = TestClient(build_app(console), base_url="http://127.0.0.1:9465", client=("127.0.0.1", 50000))
    proposal = "/api/v1/limits/proposals/1"

    def page_time(path):
        started = time.perf_counter()
        client.get(path).raise_for_status()
        return 1000 * (time.perf_counter() - started)

    def median_page_time(path):
        return np.median([page_time(path) for _ in range(ROUNDS)])

    def judge():
        client.post("/api/v1/alarms/a7/verdict", json={"verdict": "new_normal"}).raise_for_status()
        console.needs.refresh()
        assert "new_normal" in [need.cause for need in console.needs.needs.by_stream["s7"]]

    def approve():
        client.post(f"{proposal}/approve", json={"all": True, "reason": "A benchmark"}).raise_for_status()

    return {
        "reading the limits": timed(console.limits.refresh),
        "a background pass over all streams": timed(console.needs.refresh),
        "listing a stream after its verdict": timed(judge),
        "the median of the slowest page": f"{max(map(median_page_time, PAGES)):.0f} ms",
        "approving all the changes": timed(approve),
        "the console's peak memory": f"{own_peak_megabytes():.0f} MB",
    }


def measure(entries: int = 100_000) -> Results:
    found = {}
    with TemporaryDirectory() as folder, Postgres() as postgres, Broker(folder) as broker:
        for name, url in {"SQLite": f"sqlite:///{folder}/console.db", "PostgreSQL": postgres.new_database()}.items():
            in_a_new_process(fill, url, broker.address, name, entries)
            found[name] = in_a_new_process(figures_of, url, broker.address, name)
    rows = [(what, *(figures[what] for figures in found.values())) for what in found["SQLite"]]
    yield Table("databases", ("Figure", *found), rows)


if __name__ == "__main__":
    run(measure)
