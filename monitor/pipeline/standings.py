"""Where streams stand between readings, for metrics and pages. Nothing here changes a state."""

from charts.jit import Ints, Rows, compiled
from monitor.pipeline.layout import state_of
from monitor.pipeline.stages import control_charts


@compiled
def copy_headers(slots: Rows, headers: Rows) -> None:
    for index in range(slots.size):
        headers[index] = state_of(slots[index])


@compiled
def report_streams(plans: Rows, slots: Rows, chosen: Ints, notices: Rows) -> None:
    """`notices` has a row for each chosen stream and a column for each chart."""
    for row, index in enumerate(chosen):
        slot, state = slots[index], state_of(slots[index])
        if state.started:
            plan = plans[slot.plan]
            for chart in range(plan.charts.count):
                notice = notices[row, chart]
                notice.slot, notice.plan, notice.time, notice.change_time = index, slot.plan, state.order.time, -1
                control_charts.report(state, plan, chart, notice.finding)
                control_charts.describe(notice, state, chart, 1.0, notice.finding)
