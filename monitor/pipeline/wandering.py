"""The stages that a reading of a wandering stream goes through, once it is known what to expect."""

from math import isnan

from charts.jit import Floats, Rows, internal
from monitor.pipeline.expect import autoregression
from monitor.pipeline.notices import Kind, Outbox, Reason, add_notice
from monitor.pipeline.stages import episode, learning, multiscale, settling, wandering_episode


@internal
def watch(state: Rows, plan: Rows, level: float, sigma: float, outbox: Outbox, ratios: Floats) -> bool:
    """Whether an episode opened. Unless it is empty, `ratios` gets each chart's statistic over its limit."""
    scale = multiscale.step(state, plan, level)
    for chart in range(ratios.size):
        nearest = multiscale.nearest_scale(state, plan, chart)
        if nearest >= 0:
            ratios[chart] = abs(multiscale.states_of(state, plan)[nearest].ratio)
    was_open = episode.is_open(state)
    if was_open:
        scale = wandering_episode.further_change(state, plan, level)
    if scale >= 0:
        episode.close(state, Reason.SUPERSEDED, outbox)
        notice = add_notice(outbox, Kind.SIGNAL if outbox.signals else Kind.RAISED, Reason.NONE, state)
        multiscale.describe(notice, state, plan, scale, sigma)
        multiscale.characterise(notice, state, plan, scale)
        notice.sigma, notice.offset = sigma, settling.offset(state, plan)
        episode.begin(state, notice.chart, notice.finding[2])
        wandering_episode.begin(state, plan, scale, level, not was_open)
        settling.begin(state, plan)
    learning.step(state, plan)

    if was_open and scale < 0:
        mean, jump = wandering_episode.take(state, plan, level)
        if not isnan(mean):
            _judge(state, plan, mean, jump, sigma, outbox)
    elif scale < 0 and settling.has_returned(state, plan, sigma, 1.0):
        offset = settling.offset(state, plan) / sigma
        settling.release(state, plan)
        multiscale.resume(state, plan, -offset, -offset)
        autoregression.start(state)
    return scale >= 0


@internal
def _judge(state: Rows, plan: Rows, mean: float, jump: float, sigma: float, outbox: Outbox) -> None:
    """End the episode if a window of readings, with this mean level and mean jump, allows it."""
    offset, moved, is_new_level = settling.offset(state, plan) / sigma, 0.0, False
    is_nearer_baseline = settling.is_settled(state, plan) and abs(mean + offset) < abs(mean)
    if is_nearer_baseline and wandering_episode.is_usual(state, plan, mean + offset, jump):
        settling.release(state, plan)
        moved = -offset
    elif not wandering_episode.is_back(state, plan, mean, jump):
        is_new_level = settling.is_due(state, plan, True)
        if not (is_new_level and learning.allow_for_noise(state, plan, wandering_episode.noise_growth(state, plan))):
            return
        # The long mean is the surer, unless the level is still on the move.
        low, high = wandering_episode.usual_range(state, plan, 0.25)
        moved = min(max(settling.own_state(state, plan).late_level, mean + low), mean + high)
        settling.settle(state, plan, moved, sigma)
    learning.end_episode(state, plan, is_new_level)
    multiscale.resume(state, plan, mean, moved)
    if moved:
        autoregression.start(state)
    episode.close(state, Reason.SETTLED if settling.is_settled(state, plan) else Reason.BACK_AT_BASELINE, outbox)
