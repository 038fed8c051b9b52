"""This module adds a plant's other kinds of streams to the constant load, and devices that can be given troubles.

It needs the package psutil.
"""

import os
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from queue import Queue
from typing import Any

import numpy as np

from monitor.limits.model import StreamLimits
from monitor.testing.brokers.site import Site
from monitor.testing.brokers.traffic import LIMITS, READINGS_A_TICK, Message, Traffic
from monitor.testing.brokers.troubles import Device, Troubles, check_pairs
from monitor.testing.simulators.plant import at, driven_by, entry, eventful_messages, limits_file, member

_RUNNING = {"stream": "pump.load", "above": 5.0, "start_up": 4.0}
_PLANT = [
    member("pump.load", running=_RUNNING).model_copy(update={"charts": []}),
    member("pump.power", running=_RUNNING, drivers=driven_by("pump.load"), h=6.0),
    member("pump.noise", running=_RUNNING, h=6.0),
    # The readings' times run 32 times as fast as the clock, so this wait outlasts the loss of a broker.
    entry("held.*", h=6.0, on_change={"step": 1.0, "wait": 6000.0}),
    entry("classic.*", "shewhart", 3.0, classic={"kind": "i-mr"}),
]


class PlantTraffic(Traffic):
    """The healthy streams must give exactly the events of a replay, whatever happens to the devices beside them."""

    limits = (*LIMITS, *_PLANT)

    def __init__(self, site: Site, devices: int) -> None:
        super().__init__(site)
        self.devices = [Device(f"device{number}") for number in range(devices)]
        self._idle: Queue[Device] = Queue()
        for device in self.devices:
            self._idle.put(device)
        self._events: defaultdict[str, list[dict[str, Any]]] = defaultdict(list)
        self._troubles = Troubles(site, self._events, self.write_limits)
        self._pool = ThreadPoolExecutor(devices)
        self._scripts: list[Future[None]] = []

    def write_limits(self) -> Path:
        entries: list[StreamLimits] = [*self.limits, *(each for device in self.devices for each in device.entries())]
        path = self.site.folder / "limits.json"
        os.replace(limits_file(self.site.folder, *entries, name="limits.new"), path)
        return path

    def _healthy_messages(self, tick: int) -> Iterator[Message]:
        yield from super()._healthy_messages(tick)
        start = tick * READINGS_A_TICK
        for reading in eventful_messages(["classic.0", "classic.1"], READINGS_A_TICK, 1, start):
            yield reading["stream"], [reading]
        for index, reading in enumerate(eventful_messages(["held.0", "held.1", "held.2"], READINGS_A_TICK, 2, start)):
            if (start + index) % 19 == 0:
                yield reading["stream"], [reading | {"value": round(reading["value"] / 2)}]
        pump = eventful_messages(["pump.power", "pump.noise"], READINGS_A_TICK, 3, start)
        for second, power, noise in zip(range(start, start + READINGS_A_TICK), pump[::2], pump[1::2], strict=True):
            load = 0.0 if second % 700 > 650 else 50 + 30 * float(np.sin(second / 9))
            driver = {"stream": "pump.load", "time": at(second), "value": load}
            yield "pump", [driver, power | {"value": power["value"] + load}, noise]

    def _other_messages(self) -> Iterator[Message]:
        return ((device.name, device.message()) for device in self.devices)

    def _hear(self, event: dict[str, Any]) -> None:
        super()._hear(event)
        self._events[event["stream"]].append(event)

    def afflict(self, trouble: str) -> None:
        """Start a trouble on the next device that is well. If an earlier one has failed its checks, raise that."""
        device = self._idle.get()
        for script in filter(Future.done, self._scripts):
            script.result()
        self._scripts.append(self._pool.submit(self._troubles.cause, trouble, device))
        self._scripts[-1].add_done_callback(lambda _: self._idle.put(device))

    def await_troubles(self) -> None:
        for script in self._scripts:
            script.result()

    def verify(self) -> int:
        self.await_troubles()
        count, events = super().verify(), self.site.events()
        assert list(check_pairs(events)) == []
        kinds = {event["stream"].partition(".")[0] for event in events if event["event"] == "raised"}
        assert kinds >= {"pump", "held", "classic"}
        return count

    def __exit__(self, *_: object) -> None:
        self._troubles.is_abandoned = True
        self._pool.shutdown()
        super().__exit__()
