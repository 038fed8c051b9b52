"""A million streams, each with default limits of its own, on four workers."""

import sys
import time

import numpy as np
import psutil

from benchmarks.default_limits import INTERVAL, write_default_limits
from benchmarks.load import fill, kafka, peak_memory, stream_names
from benchmarks.results import Check, Results, at_most, run, tabulate
from monitor.testing.needs import wait_for
from monitor.testing.simulators.plant import at

MINUTES = 15
TABLES = ("steps",)

WORKERS, PARTITIONS, ROUNDS, FILES = 4, 24, 10, 20
MB = 1e6


def level(worker, name):
    """Return the sum of a metric near the start of a scrape, which is quicker than parsing it whole."""
    text = worker.get("/metrics")[1]
    return sum(float(line.rpartition(" ")[2]) for line in text[:20_000].splitlines() if line.startswith(name))


def seconds_until(condition, site):
    started = time.perf_counter()
    wait_for(lambda: time.sleep(0.5) or condition(), site.logs, 1200)
    return time.perf_counter() - started


def timed(work):
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def scrapes(workers, when):
    found = [timed(lambda worker=worker: worker.get("/metrics")[1]) for worker in workers]
    seconds, text = max(found)
    yield f"a scrape, {when}", f"{seconds:.2f} s, {len(text) / MB:.1f} MB"
    yield at_most(f"a scrape, {when}", seconds, 10, "{:.2f} s")


def steps(site, streams):
    """Yield the rows of the table, and the checks between them."""
    limits = site.folder / "limits"
    limits.mkdir()
    parts = [part.tolist() for part in np.array_split(np.array(streams, object), FILES)]
    for number, part in enumerate(parts):
        write_default_limits(limits / f"{number}.json", part, number)
    yield "the limit files", f"{FILES} files, {sum(each.stat().st_size for each in limits.iterdir()) / MB:,.0f} MB"
    site.cluster.create_topic(site.topic, PARTITIONS)
    flags = "--checkpoint-interval", 2, "--session-timeout", 10, "--max-streams", len(streams)
    workers = [site.start_worker(limits, *flags) for _ in range(WORKERS)]

    def total(name):
        return sum(level(worker, name) for worker in workers)

    def is_at_work(count):
        shares = [level(worker, "spcmon_partitions ") for worker in workers]
        return all(shares) and sum(shares) == PARTITIONS and total("spcmon_streams ") == count

    def are_healthy():
        return all(worker.get("/healthz")[0] == 200 for worker in workers)

    def send(names, rounds, start, **options):
        fill(
            site,
            site.topic,
            names,
            rounds * len(names),
            stamp=lambda number: at(INTERVAL * number),
            start=start,
            **options,
        )
        time.sleep(1.5)  # a worker asks for the end offsets once a second
        seconds_until(lambda: is_at_work(len(streams)) and not total("spcmon_consumer_lag"), site)

    def memory(when):
        peaks = [peak_memory(worker) / MB for worker in workers]
        now = max(psutil.Process(worker.process.pid).memory_info().rss for worker in workers) / MB
        return f"memory of the largest worker, {when}", f"{now:,.0f} MB, and {max(peaks):,.0f} MB at its peak"

    def reload(what, changed):
        written = [
            write_default_limits(site.folder / f"{number}.json", part, number, changed)
            for number, part in enumerate(parts)
            if not changed.isdisjoint(part)
        ]
        before = {worker: worker.log.count("Reloaded") for worker in workers}
        for file in written:
            file.replace(limits / file.name)
        seconds = seconds_until(lambda: all(worker.log.count("Reloaded") > before[worker] for worker in workers), site)
        return f"a reload of {what}, until all four have loaded it", f"{seconds:.0f} s"

    yield "start, until all four answer /healthz", f"{seconds_until(are_healthy, site):.0f} s"
    yield "then until all four are at work", f"{seconds_until(lambda: is_at_work(0), site):.0f} s"
    yield memory("with only the limits")
    yield "each stream's first reading", f"{timed(lambda: send(streams, 1, 0))[0]:.0f} s"
    seconds, _ = timed(lambda: send(streams, ROUNDS, 1))
    yield "readings a second, as fast as they are sent", f"{ROUNDS * len(streams) / seconds:,.0f}"
    yield from scrapes(workers, "all quiet")

    yield reload("one entry", {streams[5]})
    yield reload("1% of the entries", set(streams[5::100]))

    alarmed = streams[::10]
    started = time.perf_counter()
    send(alarmed, 3, ROUNDS + 1, level=20.0)
    seconds_until(lambda: total('spcmon_events_total{event="raised"}') >= len(alarmed), site)
    yield f"{len(alarmed):,} alarms at once, committed", f"{time.perf_counter() - started:.0f} s"
    yield from scrapes(workers, "a tenth in alarm")
    yield "the live page's list", f"{timed(lambda: workers[0].get('/api/streams'))[0]:.2f} s"
    yield memory("with its quarter")
    episodes = total("spcmon_open_episodes")

    def hand_over():
        seconds = seconds_until(lambda: is_at_work(len(streams)) and not total("spcmon_consumer_lag"), site)
        assert total("spcmon_open_episodes") == episodes
        return f"{seconds:.0f} s (recovery {max(level(each, 'spcmon_recovery_seconds') for each in workers):.0f} s)"

    send(streams[1::10], 1, ROUNDS + 1)
    leaver = workers.pop()
    stop, _ = timed(leaver.stop)
    checkpoint = "unfinished" if "The last checkpoint of" in leaver.log else "finished"
    yield "SIGTERM, until the worker has exited", f"{stop:.1f} s, with its last checkpoint {checkpoint}"
    yield at_most("SIGTERM", stop, 10, "{:.1f} s")
    yield "then until three are at work", hand_over()
    yield memory("with a third")
    workers.append(site.start_worker(limits, *flags))
    has_loaded = seconds_until(lambda: workers[-1].get("/metrics")[0] == 200, site)
    yield "a fourth starts, while three go on", f"{has_loaded:.0f} s"
    yield "then until four are at work", hand_over()
    workers.pop(0).kill()
    yield "after kill -9, until three are at work", hand_over()
    yield memory("at the end")
    events = site.events()
    still_open = sum({"raised": 1, "cleared": -1}.get(event["event"], 0) for event in events)
    is_exact = still_open == episodes >= len(alarmed) and len({event["id"] for event in events}) == len(events)
    yield Check("open alarms on the topic, each once", f"{still_open:,}", f"{episodes:,.0f}", is_exact)


def shown_as_they_come(rows):
    for row in rows:
        if not isinstance(row, Check):
            print(*row, sep=": ", file=sys.stderr)
        yield row


def measure(streams: int = 1_000_000) -> Results:
    with kafka() as new_site, new_site() as site:
        yield from tabulate("steps", ("Step", "Measured"), shown_as_they_come(steps(site, stream_names(streams))))


if __name__ == "__main__":
    run(measure)
