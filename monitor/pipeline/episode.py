"""When an episode opens, and when the level is back at the baseline.

The all-clear is a CUSUM run backwards: it gathers the log likelihood ratio of "at the baseline"
against "still shifted", for each side on which the stream has signalled.
"""

from math import sqrt

from charts.jit import Rows, inlined

_UP, _DOWN = 1, 2
_EVIDENCE = 10.0
_SIGNAL_SETBACK = 5.0
_QUIET_READINGS = 20
_MOST_FLAPS = 3


@inlined
def note_signal(state: Rows, plan: Rows, chart: int, direction: float, watches_spread: bool) -> bool:
    """Whether the signal opens an episode."""
    opens: bool = state.episode_direction == 0
    if opens:
        # Raised again too soon for chance, the stream is borderline: the next all-clear needs more.
        relapsed = state.flaps >= 0 and state.quiet < plan.flap_window
        state.flaps = min(state.flaps + 1, _MOST_FLAPS) if relapsed else 0
        state.episode_direction = 1 if direction > 0 else -1
        state.episode_time, state.episode_tie, state.episode_chart = state.time, state.tie, chart
        state.episode_sides = 0
        state.episode_length = state.episode_level = state.back_from_up = state.back_from_down = 0.0
    state.episode_sides |= _UP | _DOWN if watches_spread else _UP if direction > 0 else _DOWN
    setback = _SIGNAL_SETBACK / sqrt(plan.memory)
    state.back_from_up = max(state.back_from_up - setback, 0.0)
    state.back_from_down = max(state.back_from_down - setback, 0.0)
    state.quiet = 0.0
    return opens


@inlined
def is_back(state: Rows, plan: Rows, level: float) -> bool:
    """Weigh a standardised reading in an open episode."""
    memory = plan.memory
    state.episode_length = min(state.episode_length + 1.0, 100.0 * memory)
    state.episode_level += (min(max(level, -6.0), 6.0) - state.episode_level) / state.episode_length

    # "Still shifted" means by as much as the episode has surely shown. The bounds keep a small
    # episode from lasting for ever, and a large one from ending while a good part of it remains.
    caution = 1.0 + state.flaps
    least = min(0.5 * sqrt(memory), max(1.5, 0.25 * sqrt(memory)), 3.0) / sqrt(caution)
    shown = abs(state.episode_level) - sqrt(memory / state.episode_length)
    shift = min(max(shown, least), min(sqrt(memory), 3.0))

    needed = _EVIDENCE * caution
    state.back_from_up = _weigh(state.back_from_up, level, shift, memory, needed)
    state.back_from_down = _weigh(state.back_from_down, -level, shift, memory, needed)
    return bool(
        state.quiet >= _QUIET_READINGS
        and (state.back_from_up >= needed or not state.episode_sides & _UP)
        and (state.back_from_down >= needed or not state.episode_sides & _DOWN)
    )


@inlined
def _weigh(evidence: float, level: float, shift: float, memory: float, needed: float) -> float:
    # A plunge past the baseline is no better news than a return to it, and old news does not pile up.
    gained = shift / memory * (0.5 * shift - max(level, -2.0))
    return min(max(evidence + gained, 0.0), 1.2 * needed)
