"""A real worker whose port is crowded. benchmarks/visitors.py times its alarms."""

import json
import resource
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil

from monitor.service.web.connections import MOST_CONNECTIONS
from monitor.testing.simulators.plant import entry, limits_file, messages
from tests.support.raw_http import HALF_A_REQUEST, connect, exchange, request

WITH_1024_DESCRIPTORS = """
import resource
from monitor.cli import main
from monitor.service.web import connections
resource.setrlimit(resource.RLIMIT_NOFILE, (1024, 1024))
connections.REQUEST_SECONDS = 600  # so that the crowd stays, however slow the test is
main()
"""


def client_count(worker):
    sockets = psutil.Process(worker.process.pid).net_connections()
    return sum(bool(each.raddr) and worker.url.endswith(f":{each.laddr.port}") for each in sockets)


def test_a_crowd_stops_neither_probes_nor_reloads_nor_alarms(site, tmp_path):
    launcher = [sys.executable, "-c", WITH_1024_DESCRIPTORS]
    worker = site.start_worker(
        limits_file(tmp_path, entry()), "--http-allowed-host", "proxy", launcher=launcher
    ).ready()
    site.send_readings(messages([0.1, -0.1] * 100))
    worker.wait_for_metric("spcmon_readings_total", 200, outcome="applied")
    for path in ("/", "/api/streams", "/api/stream?name=a", "/metrics", "/healthz", "/readyz"):
        assert exchange(worker.url, request(path, host="proxy")).startswith(b"HTTP/1.1 200")
        assert exchange(worker.url, request(path, host="rebound.example")).startswith(b"HTTP/1.1 403")
        assert exchange(worker.url, request(path, method="HEAD")).partition(b"\r\n\r\n")[2] == b""
    assert "refused a request for the host 'rebound.example'" in worker.log

    leaving = threading.Event()

    def visit():
        statuses = set()
        while not leaving.is_set():
            statuses.add(worker.get("/api/stream?name=a")[0])
        return statuses

    with ExitStack() as stack:
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))
        for _ in range(1100):
            stack.enter_context(connect(worker.url, HALF_A_REQUEST))
        assert worker.get("/healthz") == (200, "ok\n")
        worker.wait(
            lambda: client_count(worker) in (MOST_CONNECTIONS - 1, MOST_CONNECTIONS), "the port to be just full"
        )

        pool = stack.enter_context(ThreadPoolExecutor(40))
        stack.callback(leaving.set)
        visitors = [pool.submit(visit) for _ in range(40)]
        limits_file(tmp_path, entry(), entry("added"))
        worker.wait_for_metric("spcmon_limits_reloads_total", 1, result="loaded")
        site.send_readings(messages([9], "added"))
        site.wait_for_story({"added": ["raised"]})
        assert worker.get("/healthz") == worker.get("/readyz") == (200, "ok\n")

    assert set().union(*(visitor.result() for visitor in visitors)) - {503} == {200}
    assert len(json.loads(worker.get("/api/stream?name=a")[1])["values"]) == 200
    assert "Traceback" not in worker.log
