"""A further or much larger change during a steady stream's episode.

The charts compare with the baseline, so in an episode they signal whatever happens. Here a straight line is
fitted to the episode's innovations as they come, and CUSUMs watch its prediction errors. A drift follows that
line, and is raised again only when its size has doubled.
"""

from math import copysign, isnan, log, nan, sqrt
from typing import Any

import numpy as np

from charts.baseline.inputs import normal_score
from charts.jit import Rows, internal
from monitor.limits.model import StreamLimits
from monitor.pipeline.stage import Packing, Stage, record

_SUM = np.dtype([("value", "<f8"), ("count", "<f8"), ("levels", "<f8"), ("since", "<i8")])
STATE = np.dtype(
    [
        ("age", "<f8"),  # readings since the level last changed
        ("mean", "<f8"),  # of their levels
        ("count", "<f8"),  # of those that the line was fitted to
        ("height", "<f8"),
        ("slope", "<f8"),
        ("variance", "<f8"),
        ("reported", "<f8"),  # the departure when it was last raised, in sigmas
        ("onset", "<f8"),  # for how many more readings that may grow without being news
        ("last", "<f8"),
        ("second_last", "<f8"),
        ("up", _SUM),
        ("down", _SUM),
    ]
)
_REFERENCE = 0.75
_ONSET = 10.0
_FEWEST, _MOST = 15.0, 2000.0


def _pack(entry: StreamLimits, packing: Packing) -> dict[str, Any]:
    if entry.wanders or not entry.episodes:
        return {}
    # An episode is split by chance far more rarely than one is raised.
    rarity = log(max(100 * entry.budget_readings, 1e7))
    return {"at": packing.reserve(STATE), "sum_limit": rarity / (2 * _REFERENCE), "jump_limit": sqrt(2 * rarity)}


STAGE = Stage("further_change", settings=[("at", "i8"), ("sum_limit", "f8"), ("jump_limit", "f8")], pack=_pack)


@internal
def begin(state: Rows, plan: Rows, level: float) -> None:
    if plan.further_change.at:
        own = record(state, plan.further_change.at, STATE)
        own.reported, own.onset, own.last, own.second_last = 0.0, _ONSET, level, level
        _refit(own)


@internal
def _refit(own: Rows) -> None:
    own.age = own.count = own.height = own.slope = own.variance = own.up.value = own.down.value = 0.0


@internal
def step(state: Rows, plan: Rows, level: float, innovation: float, least: float) -> tuple[float, float, float, int]:
    """The statistic, its limit, the new level and when that began. The level is NaN where nothing is new.

    The time is -1 for a change that has only grown. `least` is the smallest change, in sigmas.
    """
    own, model = record(state, plan.further_change.at, STATE), plan.further_change
    memory, noise = plan.all_clear.memory, sqrt(max(own.variance, 1.0))
    lasting = max(min(level, own.last, own.second_last), -max(level, own.last, own.second_last), 0.0)
    previous, own.second_last, own.last = own.last, own.last, level
    own.age += 1.0
    own.mean += (level - own.mean) / own.age
    if own.onset:
        own.onset, own.reported = own.onset - 1.0, max(own.reported, lasting)
    # The longer the memory, the further the level strays by itself.
    stray = max(least, noise * (8.0 - 4.0 / sqrt(memory)))
    much_larger = own.reported + max(own.reported, stray) if level * state.episode.direction > 0 else stray
    if lasting > much_larger:
        return lasting, much_larger, level, -1
    if isnan(innovation) or own.age <= plan.autoregression.order:
        return 0.0, 0.0, nan, -1

    score = _follow(own, innovation, noise, plan.autoregression.tail_dof)
    _add(own.up, score, level, state.order.time)
    _add(own.down, -score, level, state.order.time)
    side, direction = (own.up, 1.0) if own.up.value > own.down.value else (own.down, -1.0)
    if abs(score) > model.jump_limit:
        statistic, limit, direction = abs(score), model.jump_limit, copysign(1.0, score)
        new, count, since = level, 1.0, state.order.time
    elif side.value > model.sum_limit:
        statistic, limit = side.value, model.sum_limit
        new, count, since = side.levels / side.count, side.count, side.since
        previous = own.mean
    else:
        return 0.0, 0.0, nan, -1
    _refit(own)
    # A change towards the baseline is no news, unless it overshoots.
    doubt = 3.5 * noise * sqrt(min(memory / count, 1.0)) + (direction != state.episode.direction)
    is_news = direction * new > max(doubt, least) and direction * (new - previous) > max(least, 0.5)
    return statistic, limit, new if is_news else nan, since


@internal
def _follow(own: Rows, innovation: float, noise: float, tail_dof: float) -> float:
    """Recursive least squares. The standardised prediction error, or zero while the line is too new."""
    known, error = own.count, innovation - own.height - own.slope
    score = 0.0
    if known >= 2.0:
        uncertainty = sqrt(1.0 + 2.0 * (2.0 * known + 1.0) / (known * (known - 1.0)))
        score = normal_score(error / uncertainty, tail_dof)
        own.variance += (score * score - own.variance) / (known - 1.0)
        error = score * uncertainty if known >= _FEWEST else error
    count = own.count = min(known + 1.0, _MOST)
    own.height += own.slope + error * 2.0 * (2.0 * count - 1.0) / (count * (count + 1.0))
    own.slope += error * 6.0 / (count * (count + 1.0)) if known else 0.0
    return score / noise if known >= _FEWEST else 0.0


@internal
def _add(side: Rows, score: float, level: float, time: int) -> None:
    if side.value == 0.0:
        side.count, side.levels, side.since = 0.0, 0.0, time
    side.value = max(side.value + score - _REFERENCE, 0.0)
    side.count += 1.0
    side.levels += level


@internal
def sure_drift(state: Rows, plan: Rows) -> float:
    """The size of the line's slope, in sigmas a reading, or zero where chance explains it."""
    own = record(state, plan.further_change.at, STATE)
    is_sure = own.slope**2 * own.count**3 / 12.0 > 20.0 * max(own.variance, 1.0)
    return abs(own.slope) * sqrt(plan.all_clear.memory) if is_sure and own.count > _FEWEST else 0.0
