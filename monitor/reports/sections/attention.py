"""Which streams a person should look at first, and why."""

from dataclasses import dataclass
from enum import IntEnum

from monitor.calibration.remarks.grouping import headline_of
from monitor.calibration.remarks.overall import warnings_of
from monitor.core.event_buffer import Kind
from monitor.reports.sections.false_alarm_check import SignalCount, Verdict
from monitor.reports.tracing.traced_stream import TracedStream
from monitor.reports.wording import figure
from monitor.text import count


class Urgency(IntEnum):
    FINE = 0
    LOOK = 1
    ATTENTION = 2

    @property
    def label(self) -> str:
        return ("Nothing found", "Worth a look", "Needs attention")[self]


@dataclass(frozen=True)
class Concern:
    urgency: Urgency
    text: str

    @property
    def headline(self) -> str:
        return f"{headline_of(self.text)}."


def find_concerns(
    traced: TracedStream, whole: SignalCount | None, holdout: SignalCount | None, replayed: bool, blind: str | None
) -> list[Concern]:
    """The most urgent first."""
    concerns = _of_replay(traced, whole) if replayed else _of_calibration(traced, whole, holdout)
    if not len(traced.used):
        concerns.append(Concern(Urgency.ATTENTION, "No usable reading."))
    for label, total in traced.failures.items():
        concerns.append(
            Concern(Urgency.ATTENTION, f"{label} failed on {count(total, 'reading')}, and did not judge them.")
        )
    if traced.is_open(Kind.SENSOR_FAULT, Kind.SENSOR_OK):
        concerns.append(Concern(Urgency.ATTENTION, "The sensor is faulty at the end."))
    elif faults := len(traced.of_kind(Kind.SENSOR_FAULT)):
        concerns.append(Concern(Urgency.LOOK, f"{count(faults, 'sensor fault')}."))
    if blind:
        concerns.insert(0, Concern(Urgency.ATTENTION, f"Blind limits. {blind}"))
    return sorted(concerns, key=lambda concern: -concern.urgency)


def _of_replay(traced: TracedStream, whole: SignalCount | None) -> list[Concern]:
    concerns = []
    episodes = count(len(traced.of_kind(Kind.RAISED)), "episode")
    if traced.is_open(Kind.RAISED, Kind.CLEARED):
        concerns.append(Concern(Urgency.ATTENTION, "Still in alarm at the end."))
    if traced.position is not None and traced.position["settled_since"]:
        concerns.append(Concern(Urgency.LOOK, "Settled away from its baseline at the end."))
    if whole and whole.verdict == Verdict.EXCEEDED:
        concerns.append(Concern(Urgency.ATTENTION, f"{episodes}, with more signals than chance explains."))
    elif len(traced.signals):
        # A wandering stream signals once for an episode, however gross, so the count says nothing of chance.
        by_chance = not traced.entry.wanders and whole is not None and whole.verdict != Verdict.DOUBTFUL
        concerns.append(Concern(Urgency.LOOK, f"{episodes}{', which chance could explain' if by_chance else ''}."))
    return concerns


def _of_calibration(traced: TracedStream, whole: SignalCount | None, holdout: SignalCount | None) -> list[Concern]:
    concerns = []
    if holdout and holdout.verdict == Verdict.EXCEEDED:
        text = f"{figure(holdout.ratio, 2)} times the promised false signals on the held-back part."
        concerns.append(Concern(Urgency.ATTENTION, text))
    elif holdout and holdout.verdict == Verdict.DOUBTFUL:
        concerns.append(Concern(Urgency.LOOK, "False signals on the held-back part are on the high side."))
    if whole and whole.verdict == Verdict.EXCEEDED:
        text = f"{count(whole.signals, 'signal')} in the baseline itself, more than chance explains."
        concerns.append(Concern(Urgency.ATTENTION, text))
    return concerns + [Concern(Urgency.LOOK, warning) for warning in warnings_of(traced.entry)]
