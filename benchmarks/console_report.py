"""Time the console's report on a year with a million alarms and 1,000 specified streams."""

import tempfile
import time
from contextlib import closing

from sqlalchemy import text
from starlette.testclient import TestClient

from benchmarks.measure import in_a_new_process, own_peak_megabytes
from benchmarks.results import Results, Table, run
from monitor.clock import SECOND, format_time
from monitor.console.context import Console
from monitor.console.database.connection import Database
from monitor.console.settings import ConsoleSettings
from monitor.console.web.app import build_app
from monitor.testing.postgres import Postgres

MINUTES = 2
TABLES = ("periods",)

DAYS, DAY = 365, 86_400
PERIODS = 7, 30, DAYS
FIRST = 1_735_689_600
"""This is the start of 2025, in seconds since 1970."""


def open_console(url):
    settings = ConsoleSettings(broker="127.0.0.1:1", database=url, timezone="Europe/Berlin")
    return Console(settings, Database(settings))


def fill(database, alarm_count, stream_count):
    """Have the database make the rows itself, because ten million would take long to send."""

    def at(seconds):
        return f"({FIRST} + {seconds}) * {SECOND}" if database.is_sqlite else f"to_timestamp({FIRST} + {seconds})"

    def numbers(name, count):
        following = f"SELECT {name} + 1 FROM {name}s WHERE {name} < {count - 1}"
        return f"{name}s({name}) AS (SELECT CAST(0 AS BIGINT) UNION ALL {following})"

    def insert(table, count, columns, streams=1):
        return (
            f"WITH RECURSIVE {numbers('n', count)}, {numbers('k', streams)} INSERT INTO {table} ({', '.join(columns)}) "
            f"SELECT {', '.join(columns.values())} FROM ns CROSS JOIN ks" + " ORDER BY n" * (not database.is_sqlite)
        )

    def sums(seconds):
        count = seconds // 10
        return {
            "stream": "'stream ' || k",
            "product": "''",
            "last": at(f"(n + 1) * {seconds} - 10"),
            "count": f"{count}",
            "mean": "10 + (n * k % 17) / 10.0",
            "squares": f"{count}",
            "moving_ranges": f"{count}",
            "range_count": f"{count}",
            "outside": "k % 2",
            "lower_specification": "5",
            "upper_specification": "15",
        }

    raised = f"n * {DAYS * DAY} / {alarm_count}"
    alarms = dict.fromkeys(("raised", "published", "received", "summary_time"), at(raised)) | {
        "id": "'episode ' || (1000000000000000000 + n)",
        "type": "'alarm'",
        "stream": f"'stream ' || (n * 7919 % {stream_count})",
        "asset": "'asset ' || (n * 7919 % 50)",
        "priority": "1 + n % 3",
        "summary": f"'{'stepped up ' * 12}'",
        "cleared": at(f"{raised} + 600"),
        "is_acknowledged": "TRUE",
        "acknowledged": at(f"{raised} + n % 500"),
        "verdict": "CASE n % 4 WHEN 0 THEN 'fault' WHEN 1 THEN 'false_alarm' END",
        "notes": "0",
    }
    forecasts = {"day": at(f"n * {DAY}"), "stream": "'stream ' || k", "time": at(f"n * {DAY} + 80000")}
    with database.write() as connection:
        if not database.is_sqlite:
            connection.execute(text("SET LOCAL statement_timeout = 0"))
        for statement in (
            insert("alarms", alarm_count, alarms),
            insert("hour_sums", 24 * DAYS, {"hour": at("n * 3600"), **sums(3600)}, stream_count),
            insert("day_sums", DAYS, {"day": at(f"n * {DAY}"), "specification": "'5 15'", **sums(DAY)}, stream_count),
            insert("forecasts", DAYS, forecasts | {"summary": "'rising'", "warns": "FALSE"}, stream_count // 5),
        ):
            connection.execute(text(statement))
        if not database.is_sqlite:  # PostgreSQL would do this by itself in time.
            connection.execute(text("ANALYZE"))


def time_report(url, days):
    """Return the time that the page takes, and the memory that it adds to the process's peak."""
    client = TestClient(build_app(open_console(url)), base_url="http://127.0.0.1:9465", client=("127.0.0.1", 50000))
    client.get("/report", params={"until": "2020-01-01"}).raise_for_status()
    since, until = (format_time((FIRST + day * DAY) * SECOND) for day in (DAYS - days, DAYS))
    before, started = own_peak_megabytes(), time.perf_counter()
    client.get("/report", params={"since": since, "until": until}).raise_for_status()
    return time.perf_counter() - started, own_peak_megabytes() - before


def measure(alarms: int = 1_000_000, streams: int = 1000) -> Results:
    found = {days: [] for days in PERIODS}
    with tempfile.TemporaryDirectory() as folder, Postgres() as server:
        for url in (f"sqlite:///{folder}/console.db", server.new_database()):
            with closing(open_console(url).database) as database:
                fill(database, alarms, streams)
            for days in PERIODS:
                found[days].append(in_a_new_process(time_report, url, days))
    rows = [
        (f"{days} days", *(f"{seconds:.1f} s" for seconds, _ in pair), f"{max(memory for _, memory in pair):.0f} MB")
        for days, pair in found.items()
    ]
    yield Table("periods", ("Period", "SQLite", "PostgreSQL", "Added memory"), rows)


if __name__ == "__main__":
    run(measure)
