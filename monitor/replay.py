"""The events that a worker would publish for a history."""

from dataclasses import dataclass

import numpy as np

from monitor.history.series import History
from monitor.pipeline.message import Event
from monitor.pipeline.plans import Plans
from monitor.pipeline.roster import Roster
from monitor.pipeline.streams import Streams
from monitor.readings import Outcome
from monitor.times import parse_times


@dataclass(frozen=True)
class Replay:
    events: list[Event]
    """In the order of time."""
    outcomes: dict[Outcome, int]
    without_limits: list[str]


def replay(history: History, plans: Plans, signals: bool = False) -> Replay:
    roster = Roster()
    streams = Streams(plans, roster=roster, signals=signals)
    for name, series in history.streams.items():
        streams.apply(series.as_readings(name))
    events = streams.take_events()
    order = np.argsort(parse_times([event.time for event in events]), kind="stable")
    outcomes = {outcome: int(streams.outcomes[outcome]) for outcome in Outcome if streams.outcomes[outcome]}
    return Replay([events[index] for index in order], outcomes, list(roster.refused))
