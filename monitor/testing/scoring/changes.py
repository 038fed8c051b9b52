"""This module adds known changes to simulated streams, and scores how well their events diagnose them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from charts.jit import Ints
from monitor.alarms.event import Event
from monitor.limits.model import StreamLimits
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.streams import Streams
from monitor.testing.scoring.trials import history_of, limits
from monitor.testing.simulators.plant import autoregressive, batch, second

BEGINS, LENGTH, LATER = 300, 1300, 200


@dataclass(frozen=True)
class Change:
    """A change begins at reading BEGINS. Its `kind` is the one that the events should report."""

    kind: str
    shift: float = 0.0
    drift: float = 0.0
    """The drift is in sigmas a reading."""
    spread: float = 1.0

    def departure(self, reading: int | Ints) -> Any:
        """Return the true departure from the baseline in sigmas, at one reading or at an array of them."""
        since = reading - BEGINS
        lasts = (since >= 0) & ((since < 1) | (self.kind != "spike"))
        return (self.shift + self.drift * (since + 0.5)) * lasts


CHANGES = {
    "step 1": Change("step", 1),
    "step 3": Change("step", 3),
    "step 10": Change("step", 10),
    "drift 0.01": Change("drift", drift=0.01),
    "drift 0.1": Change("drift", drift=0.1),
    "step 1.5, drift 0.03": Change("both", 1.5, 0.03),
    "spike 8": Change("spike", 8),
    "spread 2": Change("spread", spread=2),
}


def calibrated_streams(phi: float, count: int) -> list[StreamLimits]:
    """Return the calibrated limits of `count` simulated AR(1) streams."""
    random = np.random.default_rng([1, round(10 * phi)])
    return limits(history_of(**{f"s{n}": autoregressive(random, phi, 3000) for n in range(count)}), "30000")


@dataclass
class Outcomes:
    """Each list has a value for each run that raised its first alarm after the change began."""

    wrong_sign: list[bool] = field(default_factory=list)
    covered: dict[str, list[bool]] = field(
        default_factory=lambda: {name: [] for name in ("change_time", "departure", "shift", "drift")}
    )
    widths: dict[str, list[float]] = field(
        default_factory=lambda: {name: [] for name in ("change_time", "departure", "shift", "drift")}
    )
    kinds: list[str | None] = field(default_factory=list)
    """This is the last kind reported within LATER readings of the alarm, or before the episode ended."""
    updates: list[int] = field(default_factory=list)


def try_change(entries: Sequence[StreamLimits], phi: float, change: Change, rounds: int = 1) -> Outcomes:
    """Simulate the change on each stream, up and down by turns, and compare the events with the truth."""
    found, clock = Outcomes(), np.arange(LENGTH)
    for turn in range(rounds):
        random, streams = np.random.default_rng([2, turn]), Streams(CompiledConfigs(entries), updates=True)
        for number, entry in enumerate(entries):
            sign = (-1) ** number
            noise = autoregressive(random, phi, LENGTH) * np.where(clock >= BEGINS, change.spread, 1)
            streams.apply(batch(noise + sign * change.departure(clock), entry.name))
            events = streams.take_events()
            if events and BEGINS <= second(events[0].time) < LENGTH - LATER:
                _score(found, change, sign, events)
    return found


def _score(found: Outcomes, change: Change, sign: int, events: Sequence[Event]) -> None:
    alarm, raised = second(events[0].time), events[0]
    assert raised.change_time_range
    assert raised.drift_range
    if change.kind != "spread":
        parts = raised.shift, raised.drift, raised.departure
        found.wrong_sign.append(any(sign * cast(float, part) < 0 for part in parts))
    truths: dict[str, tuple[float, Any]] = {
        "change_time": (BEGINS, [second(time) for time in raised.change_time_range]),
        "departure": (sign * change.departure(alarm), raised.departure_range),
        "shift": (sign * change.shift, raised.shift_range),
        "drift": (sign * change.drift, np.divide(raised.drift_range, 3600)),
    }
    for name, (truth, (low, high)) in truths.items():
        found.covered[name].append(low <= truth <= high)
        found.widths[name].append(high - low)
    told: list[Event] = []
    for event in events:
        if second(event.time) > alarm + LATER or (told and told[-1].reason == "back_at_baseline"):
            break
        told.append(event)
    found.kinds.append(told[-1].kind)
    found.updates.append(sum(event.event == "updated" and event.episode == raised.id for event in events))
