"""Large pushes to the limits topic, with a worker that follows it."""

import os
import subprocess
import time
from contextlib import suppress
from types import SimpleNamespace

from benchmarks.default_limits import write_default_limits
from benchmarks.load import kafka, peak_memory, stream_names
from benchmarks.results import Results, Table, run
from monitor.kafka.limits.topic import LimitsTopic
from monitor.testing.cli import SPCMON, environment
from monitor.testing.simulators.plant import entry

MINUTES = 2
TABLES = ("pushes", "versions")

MB = 1e6
VERSIONS = 300


def limits(site, *arguments):
    """Run `spcmon limits`, and return its time, its processor time and its peak memory as text."""
    words = [*SPCMON, "limits", *map(str, arguments), "--broker", site.address, "--group", site.group]
    started, before, peak = time.perf_counter(), sum(os.times()[2:4]), 0
    command = SimpleNamespace(process=subprocess.Popen(words, env=environment()))
    while command.process.poll() is None:
        with suppress(TypeError):  # a process that has just ended has no such figure
            peak = peak_memory(command)
        time.sleep(0.05)
    assert command.process.returncode == 0
    return cost(started, sum(os.times()[2:4]) - before, peak)


def cost(started, processor_seconds, peak):
    return f"{time.perf_counter() - started:.0f} s ({processor_seconds:.0f} s of processor time), {peak / MB:,.0f} MB"


def large_pushes(site, size):
    topic, path = LimitsTopic(site.cluster, f"{site.group}-limits"), site.folder / "plant.json"
    names = stream_names(size)
    worker = site.start_worker(None).ready()

    def follow(version):
        started, before = time.perf_counter(), worker.metric("process_cpu_seconds_total")
        worker.wait(lambda: time.sleep(0.5) or worker.metric("spcmon_limits_version") == version, "the switch", 900)
        assert worker.metric("spcmon_limits_entries") == size
        return cost(started, worker.metric("process_cpu_seconds_total") - before, peak_memory(worker))

    for version, changed, what in ((1, 0, f"{size:,} entries"), (2, 100, "100 changes to them")):
        write_default_limits(path, names, changed=names[:changed])
        yield f"a push of {what}", limits(site, "push", path, "--reason", "A benchmark")
        yield "then the worker switches in", follow(version)
        stored = topic.store.refresh().stored[topic.history()[-1].digest].content
        sizes = f"{stored.size / 1000:,.0f} KB, for a file of {path.stat().st_size / MB:,.0f} MB"
        yield "that version's size on the topic", sizes
    yield "a rollback", limits(site, "rollback", "--reason", "A benchmark")
    yield "then the worker switches in", follow(3)
    yield "`limits show --at`", limits(site, "show", "--at", "1s", "-o", site.folder / "shown.json")


def many_versions(site):
    name, entries, seconds = f"{site.group}-limits", [entry(name) for name in stream_names(1000)], {}
    topic = LimitsTopic(site.cluster, name)
    for version in range(1, VERSIONS + 1):
        entries[version] = entry(entries[version].name, mean=1.0)
        topic.push(entries, author="benchmark", reason="One change", based_on=version - 1)
        if version in (1, VERSIONS - 7, VERSIONS):
            started = time.perf_counter()
            LimitsTopic(site.cluster, name).current()
            seconds[version] = time.perf_counter() - started
    for version, taken in seconds.items():
        yield f"a new reader loads version {version} of 1,000 entries", f"{taken:.2f} s"


def measure(entries: int = 100_000) -> Results:
    with kafka() as open_site:
        with open_site() as site:
            yield Table("pushes", ("Step", "Measured"), large_pushes(site, entries))
        with open_site() as site:
            yield Table("versions", ("Step", "Measured"), many_versions(site))


if __name__ == "__main__":
    run(measure)
