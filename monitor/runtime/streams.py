"""A set of streams and their states: the one pipeline behind both the worker and replay."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from charts.jit import Floats
from charts.records import Structs
from monitor.alarms.event import Event
from monitor.alarms.incidents import Dated
from monitor.assets.step import Deadline
from monitor.clock import SECOND
from monitor.core.batch import NO_CONTEXT, NO_SAMPLES, Batch, Released
from monitor.core.blocks import NEVER, NO_CONFIG
from monitor.core.event_buffer import CAPACITY, MOST_EVENTS_A_READING, Kind, Reason
from monitor.preprocess.missing_values import NO_READING
from monitor.preprocess.waiting import Waiting
from monitor.readings import Outcome, Readings
from monitor.runtime.admission import Admission
from monitor.runtime.between_readings import interrupt, latest_time
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.engine import Engine
from monitor.runtime.events import build_event
from monitor.runtime.missing_values import mark_missing_values
from monitor.runtime.reorder_buffer import FLUSH, ReorderBuffer
from monitor.runtime.slots import SlotTable
from monitor.runtime.state.adoption import adopt_state, header_of
from monitor.runtime.state.changes import Changes, Table
from monitor.runtime.step import rewind
from monitor.runtime.trace import RATIOS, new_trace

_NO_INTS, _NO_FLOATS, _NO_TRACE = np.empty(0, np.int64), np.empty(0), np.empty((0, 0))
_NO_FLAGS = np.empty(0, bool)


class Streams(SlotTable):
    """Events collect until the caller takes them. `now` is any clock of the caller's."""

    def __init__(
        self,
        configs: CompiledConfigs,
        table: Table | None = None,
        admission: Admission | None = None,
        signals: bool = False,
        now: float = 0.0,
        updates: bool = False,
        records: Mapping[bytes, bytes] | None = None,
        is_delayed: bool = False,
    ) -> None:
        """`records` are those of `Changes`. With `is_delayed`, readings are charted only by `release`."""
        self._reorder_buffer = ReorderBuffer(configs.assets, records or {}, is_delayed)
        super().__init__(configs, {} if table is None else table, admission or Admission(), self._reorder_buffer.assets)
        self.outcomes = np.zeros(len(Outcome), np.int64)
        self.is_superseded = False
        """Once the table has passed to other Streams, these slots may point at freed states."""
        self._events: list[Event] = []
        self._signals = signals
        self._updates = updates
        self._engine = Engine(self, signals, updates and not signals)
        self._removed: list[str] = []
        self._urgent: set[str] = set()
        self.observer: Callable[[Structs, Released], None] | None = None
        """It gets the slots, and each batch as it was charted."""
        self._unlabelled: list[Dated] = []
        self._adopt(now)
        self._reorder_buffer.adopt(records or {}, self.slot_of, now)

    @property
    def waiting(self) -> Waiting:
        return self._reorder_buffer.waiting

    @property
    def failures(self) -> Counter[str]:
        """How many readings each detector could not judge, by its label."""
        return self._engine.failures

    def apply(
        self, readings: Readings, now: float = 0.0, trace: Floats = _NO_TRACE, arrived: float | None = None
    ) -> None:
        """`arrived` is when they were there to be read, on the clock of `release`. By default it is `now`."""
        assert trace is _NO_TRACE or trace.shape == (len(readings), RATIOS + self.configs.most_charts)
        readings = mark_missing_values(readings, self.configs)
        slots = self._find_slots(readings.streams, now)
        if readings.context is None and (self._reorder_buffer.is_delayed or self.configs.assets or len(self.waiting)):
            own = self._slots[["asset", "member"]][slots.clip(0)]
            slots[(slots >= 0) & (own["asset"] >= 0) & (own["member"] < 0)] = -Outcome.NO_LIMITS  # an asset's own name
            waits = (
                (slots >= 0)
                & (readings.flaws != Outcome.BAD_TIME)
                & (self._reorder_buffer.is_delayed | (own["asset"] >= 0))
            )
            self._slots["changed"][slots[waits]] = 1
            more = Waiting.of(readings, slots, now if arrived is None else arrived)
            self._reorder_buffer.add(more if waits.all() else more[waits])
            if not self._reorder_buffer.is_delayed:
                self.release(now=now)
            if waits.all():
                return
            readings, slots = readings.select(~waits), slots[~waits]
        batch = Batch(
            slots,
            _NO_INTS if readings.products is None else self._find_configs(readings.streams, readings.products),
            np.require(readings.times, np.int64, ["C", "W"]),
            np.require(readings.values, np.float64, ["C", "W"]),
            _NO_FLOATS if readings.sizes is None else np.require(readings.sizes, np.float64, ["C", "W"]),
            np.require(readings.flaws, np.uint8, ["C", "W"]),
            np.ones(slots.size, bool) if readings.redelivered else _NO_FLAGS,
            NO_CONTEXT if readings.context is None else np.require(readings.context, None, ["C", "W"]),
            NO_SAMPLES if readings.samples is None else np.require(readings.samples, None, ["C", "W"]),
        )
        self._run(Released(batch, readings.products), now, trace)

    def release(self, watermark: int = -1, caught_up: float = -np.inf, now: float = 0.0) -> None:
        """Chart what need wait no longer. See `Deadline`."""
        if len(self.waiting):
            for name in self.assets.without_chart():
                self._admit(name, now)
            for released in self._reorder_buffer.release(Deadline(watermark, caught_up), self._slots, self._configs_of):
                self._slots["changed"][released.batch.slots] = 1
                self._run(released, now)

    def flush(self, now: float = 0.0) -> None:
        self.release(*FLUSH, now)

    def _run(self, released: Released, now: float, trace: Floats = _NO_TRACE) -> None:
        for _ in self._engine.apply(released.batch, now, self.outcomes, trace):
            self._collect(released)
        self.outcomes[Outcome.MISSING] += self.outcomes[NO_READING]
        self.outcomes[NO_READING] = 0
        self._label(now)
        if self.observer:
            self.observer(self._slots, released)

    def advance(self, clock: int, now: float = 0.0, most_points: int = NEVER) -> None:
        """Other readings have reached the time `clock`, so forward-fill the streams that are sent on change."""
        for _ in self._engine.advance(int(self.waiting.rows["time"].min(initial=clock)), most_points, now):
            self._collect(None)
        self._label(now)

    def latest_time(self, before: int) -> int:
        return latest_time(self.configs.rows, self.slots, before)

    def retrace(self, name: str, readings: Readings) -> Floats:
        """The trace of some recent readings, from a fresh start but with what the stream has learned."""
        slot = self.slot_of[name]
        copy = Streams(self.configs, {name: bytearray(self.table[name])})
        rewind(self.configs.rows, copy._slots, self._slots[slot : slot + 1])
        trace = new_trace(len(readings), self.configs.most_charts)
        copy.apply(readings, trace=trace)
        return trace

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    @property
    def waiting_events(self) -> int:
        return len(self._events)

    @property
    def has_urgent_changes(self) -> bool:
        """Whether a stream had an event, or something was done to it that its readings would not repeat."""
        return bool(self._urgent)

    def changed_names(self) -> list[str]:
        return [self.names[slot] for slot in np.flatnonzero(self.slots["changed"]).tolist()]

    def take_changes(self, wanted: Iterable[str] | None = None) -> Changes:
        """A copy of the changed states: the urgent ones, and those that are wanted, which by default is all."""
        chosen, assets = self._reorder_buffer.with_asset_members(
            self._urgent.union(self.changed_names() if wanted is None else wanted)
        )
        slots = np.fromiter((self.slot_of[name] for name in chosen if name in self.slot_of), np.int64)
        slots = slots[self._slots["changed"][slots] != 0]
        names = [self.names[slot] for slot in slots.tolist()]
        states = [self.table[name] for name in names]
        records = self._reorder_buffer.take_records(slots, self.names, assets)
        changes = Changes(self._removed, names, list(map(len, states)), b"".join(states), records)
        self._slots["changed"][slots] = 0
        self._removed, self._urgent = [], set()
        return changes

    def changed_bytes(self) -> int:
        configs = self.slots["config"][self.slots["changed"] != 0]
        return int(self.configs.state_sizes[configs].sum()) + 8 * len(self._removed)

    def with_limits(self, configs: CompiledConfigs, now: float) -> "Streams":
        """These streams under new limits. Those whose limits are the same go on undisturbed."""
        self.admission.stream_count -= len(self.names)
        self.is_superseded = True
        ordering, updates = self._reorder_buffer, self._updates
        records = ordering.records(np.arange(len(self.names)), self.names, self.assets.running)
        successor = Streams(
            configs, self.table, self.admission, self._signals, now, updates, records, ordering.is_delayed
        )
        successor._reorder_buffer.follow(ordering, successor.slot_of)
        kept = np.array([self.slot_of[name] for name in successor.names], np.int64)
        for field in ("heard", "repeated", "signalled", "muted"):
            successor.slots[field] = self.slots[field][kept]
        successor.slots["changed"] |= self.slots["changed"][kept]
        successor.muted, successor._resets, successor.outcomes = self.muted, self._resets, self.outcomes
        successor.observer, successor._engine.failures = self.observer, self.failures
        successor._removed += self._removed
        successor._urgent |= self._urgent
        successor._events[:0] = self._events
        return successor

    def without(self, names: Sequence[str], now: float) -> "Streams":
        """The other streams. What these have open is closed, and their states are dropped."""
        slots = [self.slot_of[name] for name in names]
        if np.isin(self.waiting.rows["slot"], slots).any():
            self.flush(now)
        self._interrupt(slots, Reason.FORGOTTEN)
        for name in names:
            del self.table[name]
        self._removed += names
        return self.with_limits(self.configs, now)

    def apply_commands(self, resets: Mapping[str, int], muted: frozenset[str]) -> None:
        """Reset streams, once for each command, and set which are muted.

        `resets` must be replaced, never changed in place.
        """
        if resets is self._resets and muted == self.muted:
            return
        self._resets = resets
        due = [name for name in resets.keys() & self.slot_of.keys() if self._note_reset(name, self.table[name])]
        toggled = [name for name in muted ^ self.muted if name in self.slot_of]
        self.muted = muted
        for name in toggled:
            self._slots[self.slot_of[name]]["muted"] = name in muted
            self._slots[self.slot_of[name]]["heard"] = np.nan
        for names, reason in ((due, Reason.RESET), (toggled, Reason.MUTED)):
            if names:
                self._interrupt(map(self.slot_of.__getitem__, names), reason)

    def find_silent(self, now: float, listening_since: float = -np.inf) -> None:
        """Report streams that have had no new reading for too long. One that still repeats its last is stuck."""
        slots = self.slots
        slots["heard"][np.isnan(slots["heard"])] = now  # as when a mute has just ended
        slots["heard"][self.assets.stopped()] = now
        allowed = self.configs.rows["sensor"]["silent_after"][slots["config"]] / SECOND
        unheard = now - np.maximum(slots["heard"], listening_since)
        overdue = np.flatnonzero((unheard > allowed) & (slots["muted"] == 0) & (slots["config"] >= 0))
        overdue = overdue[~np.isin(overdue, self.waiting.rows["slot"])]
        headers = self.headers(overdue)
        silent = overdue[(headers["sensor"]["fault"] == 0) & (headers["clock"]["time"] >= 0)]
        is_repeating = now - slots["repeated"][silent] < allowed[silent] / 2
        self._interrupt(silent[~is_repeating], Reason.SILENT)
        self._interrupt(silent[is_repeating], Reason.STUCK)

    def _adopt(self, now: float) -> None:
        """Take over the table's states. One that was saved under other limits is not used."""
        orphans: dict[str, bytearray] = {}
        outdated: list[int] = []
        for name, record in self.table.items():
            choices = self.configs.choices(name)
            record, config = adopt_state(name, record, self.configs, choices.values())
            if not choices:
                orphans[name] = record
                continue
            if config == NO_CONFIG and (header_of(record)["started"] or header_of(record)["sensor"]["fault"]):
                outdated.append(len(self.names))
            self._add(name, record, config, now)
        self._interrupt(outdated, Reason.LIMITS_CHANGED)

        for name, record in orphans.items():
            self._interrupt([self._add(name, record, NO_CONFIG, now)], Reason.LIMITS_REMOVED)
            del self.table[name], self.slot_of[name], self.names[-1]
            self.admission.stream_count -= 1
            self._removed.append(name)

    def _interrupt(self, slots: Iterable[int], reason: Reason) -> None:
        chosen = np.fromiter(slots, np.int64)
        if reason != Reason.LIMITS_CHANGED:  # that is found again from the state itself, and may be all streams
            self._urgent.update(self.names[slot] for slot in chosen.tolist())
        room = CAPACITY // MOST_EVENTS_A_READING
        for start in range(0, len(chosen) or 1, room):  # even for none, so that a warm-up compiles it
            interrupt(
                self.configs.rows, self._slots, chosen[start : start + room], reason.value, self._engine.buffer.header
            )
            self._collect(None)
        self._label(-np.inf)

    def _collect(self, released: Released | None) -> None:
        """Empty the event buffer. A subclass may keep the raw events, and make no events of them."""
        for raw_event in self._engine.buffer.take():
            if not self._signals or raw_event["kind"] == Kind.SIGNAL:
                stream = self.names[raw_event["slot"]]
                event = build_event(self.configs, raw_event, stream, self._product_of(raw_event, released))
                self._urgent.add(stream)
                if self.assets.concerns(stream):
                    self._unlabelled.append(self.assets.explain(event, raw_event, released))
                else:
                    self._events.append(event)

    def _product_of(self, raw_event: np.void, released: Released | None) -> str | None:
        # A forward-filled value has no reading to name its product, so its events know only their entry's.
        is_filled = self.configs.has_forward_fill and self.configs.rows["forward_fill"]["at"][raw_event["config"]]
        return released.products[raw_event["reading"]] if released and released.products and not is_filled else None

    def _label(self, now: float) -> None:
        if self._unlabelled:
            self._events += self.assets.label(self._unlabelled, now)
            self._unlabelled = []
