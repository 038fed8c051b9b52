"""Keeps raw events as arrays, since a lasting fault signals at every reading and Event objects would be slow."""

import numpy as np

from charts.records import Structs
from monitor.core.batch import Released
from monitor.core.event_buffer import RAW_EVENT
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.streams import Streams


class Recorder(Streams):
    def __init__(self, configs: CompiledConfigs, signals: bool) -> None:
        self._raw_events: list[Structs] = []
        super().__init__(configs, signals=signals)

    def take_raw_events(self) -> Structs:
        # Joined as bytes, since numpy compares the fields of every structured part that it joins.
        raw_events, self._raw_events = (
            np.frombuffer(b"".join(part.tobytes() for part in self._raw_events), RAW_EVENT),
            [],
        )
        return raw_events

    def _collect(self, released: Released | None) -> None:
        self._raw_events.append(self._engine.buffer.take().copy())
