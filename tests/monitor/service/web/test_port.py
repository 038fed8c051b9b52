"""The port's limits on its clients, on a server with small routes of its own."""

import asyncio
import os
import socket
import threading
import time
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import pytest
from aiohttp import web

from monitor.errors import InputError
from monitor.service.settings import WorkerSettings
from monitor.service.web import connections
from monitor.service.web.budget import CpuBudget
from monitor.service.web.hosts import allowed_hosts, is_allowed
from monitor.service.web.port import Port
from monitor.testing.needs import wait_for
from tests.support.raw_http import HALF_A_REQUEST, connect, exchange, read_all, request

LARGE = 4_000_000


class Server:
    def __init__(self, stack, hosts):
        self.warnings, self.transports, self.release, self._stack = [], [], threading.Event(), stack
        routes = [web.get("/{route}", self._answer)]
        self.url = stack.enter_context(closing(Port("127.0.0.1:0", routes, hosts, self.warnings.append))).url

    async def _answer(self, request):
        self.transports.append(request.transport)
        while request.path == "/slow" and not self.release.is_set():
            await asyncio.sleep(0.01)
        return web.Response(body=bytes(LARGE) if request.path == "/large" else b"ok")

    def client(self, data):
        return self._stack.enter_context(connect(self.url, data))

    def served_client(self, data):
        """Return a client whose request has reached its route."""
        before, client = len(self.transports), self.client(data)
        wait_for(lambda: len(self.transports) > before, "the request to arrive")
        return client


@pytest.fixture
def start(monkeypatch):
    """Start a server. Its deadlines are beyond the test's patience, unless the test shortens one."""
    with ExitStack() as stack:

        def started(hosts=(), **limits):
            for name, value in ({"REQUEST_SECONDS": 600, "RESPONSE_SECONDS": 600} | limits).items():
                monkeypatch.setattr(connections, name, value)
            return Server(stack, hosts)

        yield started


@pytest.mark.parametrize("sent", [b"", HALF_A_REQUEST])
def test_a_client_that_does_not_finish_its_request_is_dropped(start, sent):
    assert read_all(start(REQUEST_SECONDS=0.1).client(sent)) == b""


def test_trickling_does_not_extend_the_deadline(start):
    client = start(REQUEST_SECONDS=0.2).client(HALF_A_REQUEST)

    def trickle():
        for _ in range(1000):
            client.send(b"x")
            time.sleep(0.02)

    with pytest.raises(ConnectionError):
        trickle()


@pytest.mark.parametrize("header", ["Content-Length: 1000000000", "Transfer-Encoding: chunked"])
def test_a_body_that_never_ends_is_cut_off(start, header):
    client = start(RESPONSE_SECONDS=0.2).served_client(request("/ok", header))
    assert read_all(client).startswith(b"HTTP/1.1 200")


def test_a_client_may_send_only_so_much(start):
    server = start()
    client = server.served_client(request("/slow", "Content-Length: 1000000000"))
    client.sendall(bytes(connections.MOST_REQUEST_BYTES))
    assert read_all(client) == b""


@pytest.mark.parametrize("path", ["/ok", "/no/such/route"])
def test_a_connection_is_closed_after_one_response(start, path):
    answer = exchange(start().url, 3 * request(path, "Connection: keep-alive"))
    assert answer.count(b"HTTP/1.1 ") == 1
    assert b"Connection: close" in answer


def test_a_client_that_does_not_read_is_dropped(start):
    server = start(RESPONSE_SECONDS=0.2)
    client = server.served_client(request("/large"))
    wait_for(lambda: server.transports[0].get_extra_info("socket").fileno() < 0, "the socket to be closed", 20)
    assert len(read_all(client)) < LARGE


def test_a_client_has_no_deadline_while_it_waits_for_the_worker(start):
    server = start(REQUEST_SECONDS=1)
    patient = server.served_client(request("/slow"))
    assert read_all(server.client(b"")) == b""  # this one came later, and its time is up
    server.release.set()
    assert read_all(patient).endswith(b"ok")


@pytest.mark.parametrize("crowd", [HALF_A_REQUEST, request("/slow"), request("/large")], ids=["send", "wait", "read"])
def test_a_crowd_displaces_only_itself(start, crowd):
    server = start(MOST_CONNECTIONS=8)
    bystander = server.client(HALF_A_REQUEST) if crowd != HALF_A_REQUEST else server.served_client(request("/large"))
    join = server.client if crowd == HALF_A_REQUEST else server.served_client
    clients = [join(crowd) for _ in range(9)]
    assert exchange(server.url, request("/ok")).endswith(b"ok")
    assert all(len(read_all(client)) < LARGE for client in clients[:3])
    assert "full, with 8 connections" in server.warnings[0]
    if crowd == HALF_A_REQUEST:
        assert len(read_all(bystander)) > LARGE
    else:
        bystander.sendall(b"\r\n\r\n")
        assert read_all(bystander).endswith(b"ok")


@pytest.mark.parametrize(("descriptors", "expected"), [(256, 32), (1024, 128), (1_048_576, 128), (-1, 128)])
def test_connections_get_an_eighth_of_the_descriptors_at_most(monkeypatch, descriptors, expected):
    monkeypatch.setattr(os, "sysconf", lambda _: descriptors)
    assert connections.connection_limit() == expected


def test_the_port_goes_on_after_it_ran_out_of_descriptors(start, monkeypatch):
    failures, accept = [OSError(24, "Too many open files")], socket.socket.accept

    def failing(listener):
        if failures:
            raise failures.pop()
        return accept(listener)

    monkeypatch.setattr(socket.socket, "accept", failing)
    server = start()
    assert exchange(server.url, request("/ok")).endswith(b"ok")
    assert server.warnings == ["The HTTP port cannot accept a client: Too many open files."]


def test_even_bad_requests_are_charged_to_the_ports_budget(start, monkeypatch):
    charges, pauses = [], []
    monkeypatch.setattr(CpuBudget, "charge", lambda _, seconds: charges.append(seconds))
    monkeypatch.setattr(CpuBudget, "pause", lambda _: 0.001)
    monkeypatch.setattr(time, "sleep", lambda seconds: pauses.append((threading.current_thread().name, seconds)))
    assert b" 400 " in exchange(start().url, b"rubbish\r\n\r\n")
    assert sum(charges) > 0
    assert ("http", 0.001) in pauses


def test_a_port_that_is_taken_gets_a_message(start):
    with pytest.raises(InputError, match=r"Cannot serve on .* already in use.* Choose another --http"):
        Port(urlsplit(start().url).netloc, [], [], print)


def test_a_loopback_port_refuses_other_names(start):
    server = start(["*.plant.example"])
    assert exchange(server.url, request("/ok", host="spc.plant.example")).endswith(b"ok")
    answer = exchange(server.url, request("/ok", host="rebound.example:9464"))
    assert answer.startswith(b"HTTP/1.1 403")
    assert b"--http-allowed-host" in answer
    assert len(server.transports) == 1
    assert "'rebound.example:9464'" in server.warnings[0]


@pytest.mark.parametrize(
    "header",
    [None, "localhost", "LocalHost.:8080", "a.localhost", "127.0.0.1:9464", "[::1]:9464", "192.0.2.7", "own:1"],
)
def test_a_loopback_port_answers_to_addresses_and_to_its_own_names(header):
    assert is_allowed(header, allowed_hosts("own", ["127.0.1.1", "::1"], []))


@pytest.mark.parametrize(
    "header",
    ["other", "localhost.example", "127.0.0.1.example", "xlocalhost", "other@localhost", "localhost:1@x", "[x]"],
)
def test_names_that_only_look_local_are_refused(header):
    assert not is_allowed(header, allowed_hosts("127.0.0.1", ["127.0.0.1"], []))


def test_any_other_port_checks_names_only_when_given_some():
    assert is_allowed("worker-1:9464", allowed_hosts("0.0.0.0", ["0.0.0.0"], []))
    listed = allowed_hosts("0.0.0.0", ["0.0.0.0"], ["Worker-?"])
    assert [is_allowed(host, listed) for host in ("worker-1:9464", "192.0.2.7:9464", "other")] == [True, True, False]
    assert is_allowed("other", allowed_hosts("127.0.0.1", ["127.0.0.1"], ["*"]))


@pytest.mark.parametrize("name", ["https://spc.example", "spc.example:443", ""])
def test_an_allowed_host_is_only_a_name(name):
    with pytest.raises(InputError, match="no scheme or port"):
        WorkerSettings.load({"broker": "127.0.0.1:1", "limits": ["limits.json"], "http_allowed_host": [name]})
