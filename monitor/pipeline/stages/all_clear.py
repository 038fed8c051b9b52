"""When the level of a steady stream is back at the baseline.

The all-clear is a CUSUM run backwards: it gathers the log likelihood ratio of "at the baseline"
against "still shifted", for each side on which the stream has signalled.
"""

from math import sqrt
from typing import Any

from charts.jit import Rows, internal
from monitor.limits.model import StreamLimits
from monitor.pipeline.stage import Packing, Stage

_UP, _DOWN = 1, 2
_EVIDENCE = 10.0
_SIGNAL_SETBACK = 5.0
_QUIET_READINGS = 20
_MOST_FLAPS = 3
_LONGEST_MEMORY = 200.0


def _pack(entry: StreamLimits, _: Packing) -> dict[str, Any]:
    baseline = entry.baseline
    memory = (baseline.residual_share / (1.0 - sum(baseline.ar))) ** 2 if baseline.ar else 1.0
    memory = min(max(memory, 1.0), _LONGEST_MEMORY)
    return {"memory": memory, "flap_window": min(0.15 * entry.budget_readings, 2000.0 * memory)}


STAGE = Stage(
    "all_clear",
    header=[
        ("sides", "<i4"),
        ("length", "<f8"),
        ("level", "<f8"),
        ("back_from_up", "<f8"),
        ("back_from_down", "<f8"),
        ("quiet", "<f8"),  # readings since the last signal or all-clear
        ("flaps", "<i4"),  # -1 before the first episode
    ],
    settings=[
        ("memory", "f8"),  # how many readings carry as much news of the level as one independent one
        ("flap_window", "f8"),
    ],
    pack=_pack,
)


@internal
def start(state: Rows) -> None:
    state.all_clear.flaps = -1


@internal
def count_flap(state: Rows, plan: Rows) -> None:
    """An episode opens. Raised again too soon for chance, the stream is borderline: this all-clear needs more."""
    own = state.all_clear
    relapsed = own.flaps >= 0 and own.quiet < plan.all_clear.flap_window
    own.flaps = min(own.flaps + 1, _MOST_FLAPS) if relapsed else 0


@internal
def begin(state: Rows) -> None:
    own = state.all_clear
    own.sides = 0
    own.length = own.level = own.back_from_up = own.back_from_down = 0.0


@internal
def note_signal(state: Rows, plan: Rows, direction: float, watches_spread: bool) -> None:
    own = state.all_clear
    own.sides |= _UP | _DOWN if watches_spread else _UP if direction > 0 else _DOWN
    setback = _SIGNAL_SETBACK / sqrt(plan.all_clear.memory)
    own.back_from_up = max(own.back_from_up - setback, 0.0)
    own.back_from_down = max(own.back_from_down - setback, 0.0)
    own.quiet = 0.0


@internal
def is_back(state: Rows, plan: Rows, level: float) -> bool:
    """Weigh a standardised reading in an open episode."""
    own, memory = state.all_clear, plan.all_clear.memory
    own.length = min(own.length + 1.0, 100.0 * memory)
    own.level += (min(max(level, -6.0), 6.0) - own.level) / own.length

    # "Still shifted" means by as much as the episode has surely shown. The bounds keep a small
    # episode from lasting for ever, and a large one from ending while a good part of it remains.
    caution = 1.0 + own.flaps
    least = min(0.5 * sqrt(memory), max(1.5, 0.25 * sqrt(memory)), 3.0) / sqrt(caution)
    shown = abs(own.level) - sqrt(memory / own.length)
    shift = min(max(shown, least), min(sqrt(memory), 3.0))

    needed = _EVIDENCE * caution
    own.back_from_up = _weigh(own.back_from_up, level, shift, memory, needed)
    own.back_from_down = _weigh(own.back_from_down, -level, shift, memory, needed)
    return bool(
        own.quiet >= _QUIET_READINGS
        and (own.back_from_up >= needed or not own.sides & _UP)
        and (own.back_from_down >= needed or not own.sides & _DOWN)
    )


@internal
def _weigh(evidence: float, level: float, shift: float, memory: float, needed: float) -> float:
    # A plunge past the baseline is no better news than a return to it, and old news does not pile up.
    gained = shift / memory * (0.5 * shift - max(level, -2.0))
    return min(max(evidence + gained, 0.0), 1.2 * needed)
