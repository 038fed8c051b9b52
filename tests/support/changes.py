"""Known changes on simulated streams, and how truly their events tell them."""

from dataclasses import dataclass, field

import numpy as np

from monitor.pipeline.plans import Plans
from monitor.pipeline.streams import Streams
from tests.support.plant import autoregressive, batch, second
from tests.support.trials import history_of, limits

BEGINS, LENGTH, LATER = 300, 1300, 200


@dataclass(frozen=True)
class Change:
    kind: str
    shift: float = 0.0
    drift: float = 0.0
    """In sigmas a reading."""
    spread: float = 1.0

    def departure(self, reading):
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


def calibrated_streams(phi, count):
    random = np.random.default_rng([1, round(10 * phi)])
    return limits(history_of(**{f"s{n}": autoregressive(random, phi, 3000) for n in range(count)}), "30000")


@dataclass
class Outcomes:
    """A value for each run that raised its first alarm after the change began."""

    wrong_sign: list = field(default_factory=list)
    covered: dict = field(default_factory=lambda: {name: [] for name in ("change_time", "departure", "shift", "drift")})
    widths: dict = field(default_factory=lambda: {name: [] for name in ("change_time", "departure", "shift", "drift")})
    kinds: list = field(default_factory=list)
    """As last told, LATER readings after the alarm, or when the episode ended."""
    updates: list = field(default_factory=list)


def try_change(entries, phi, change, rounds=1):
    found, clock = Outcomes(), np.arange(LENGTH)
    for turn in range(rounds):
        random, streams = np.random.default_rng([2, turn]), Streams(Plans(entries), updates=True)
        for number, entry in enumerate(entries):
            sign = (-1) ** number
            noise = autoregressive(random, phi, LENGTH) * np.where(clock >= BEGINS, change.spread, 1)
            streams.apply(batch(noise + sign * change.departure(clock), entry.stream))
            events = streams.take_events()
            if events and BEGINS <= second(events[0].time) < LENGTH - LATER:
                _score(found, change, sign, events)
    return found


def _score(found, change, sign, events):
    alarm, raised = second(events[0].time), events[0]
    if change.kind != "spread":
        found.wrong_sign.append(any(sign * part < 0 for part in (raised.shift, raised.drift, raised.departure)))
    truths = {
        "change_time": (BEGINS, [second(time) for time in raised.change_time_range]),
        "departure": (sign * change.departure(alarm), raised.departure_range),
        "shift": (sign * change.shift, raised.shift_range),
        "drift": (sign * change.drift, np.divide(raised.drift_range, 3600)),
    }
    for name, (truth, (low, high)) in truths.items():
        found.covered[name].append(low <= truth <= high)
        found.widths[name].append(high - low)
    told = []
    for event in events:
        if second(event.time) > alarm + LATER or (told and told[-1].reason == "back_at_baseline"):
            break
        told.append(event)
    found.kinds.append(told[-1].kind)
    found.updates.append(sum(event.event == "updated" and event.episode == raised.id for event in events))
