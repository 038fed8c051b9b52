from math import exp, radians, tan

import numpy as np
import pytest
from scipy.stats import norm

from charts import ChartError, design_economic, parse_chart
from charts.design.economic.loss import loss_through
from charts.design.economic.models import pricing
from charts.design.economic.simulation import simulate_plant
from charts.design.economic.terms import Plan, Plant
from tests.support.tables import reference_rows

INPUTS = {"shift_rate": 0.05, "shift_size": 1.25, "cost_sample": 1, "cost_false_alarm": 150, "cost_out_of_control": 50}


def design(model="fixed_x", **changes):
    return design_economic(model, **INPUTS | {"sensitivity": False} | changes)


@pytest.mark.parametrize("row", reference_rows("economic_optima.csv"), ids=lambda row: f"{row['model']}-{row['cost']}")
def test_reference_optimum(row):
    cap = float(row["loss_cap"]) if row["loss_cap"] else None
    found = design(row["model"], run=int(row["n"] or 1), loss_cap=cap, **{name: float(row[name]) for name in INPUTS})
    assert found.cost == pytest.approx(float(row["cost"]), rel=0.002)
    assert found.interval == pytest.approx(float(row["interval"]), rel=0.01)
    assert found.limit == pytest.approx(float(row["limit"]), abs=0.01)
    assert found.k == (pytest.approx(float(row["k"]), abs=0.01) if row["k"] else None)


@pytest.mark.parametrize(
    ("model", "changes"),
    [
        ("fixed_x", {"run": 3}),
        ("fixed_x", {"shift_size": 0.2, "cost_false_alarm": 5}),
        ("fixed_cusum", {"sample_size": 3, "sigma": 2}),
        ("random_x", {}),
        ("random_x", {"shift_rate": 20, "shift_size": 0.02}),
        ("random_x", {"loss_cap": 100}),
        ("random_x", {"cost_out_of_control": None, "loss": loss_through([(0.5, 0), (1, 80), (4, 200)])}),
    ],
)
def test_chain_agrees_with_the_simulated_plant(model, changes):
    found = design(model, simulate=True, **changes)
    assert abs(found.cost - found.simulation.cost) < 4 * found.simulation.se < 0.015 * found.cost


def test_simulation_is_seeded_and_its_error_is_honest():
    plant, plan = Plant(1, 2, 1, 20, 50), Plan(1.0, 0.5)
    runs = [simulate_plant("fixed_x", plant, plan, seed) for seed in range(30)]
    assert simulate_plant("fixed_x", plant, plan, 0) == runs[0]
    assert np.std([run.cost for run in runs], ddof=1) == pytest.approx(runs[0].se, rel=0.35)


def test_parts_and_present_plan_match_the_closed_form():
    found = design(present_interval=2.0)
    shifts = 0.05 * 2
    on_target, delay = 1 / (exp(shifts) - 1), 1 / norm.sf(3 - 1.25)
    hours = 2 * (on_target + delay)
    parts = found.present.parts
    assert parts.sampling == 0.5
    assert parts.false_alarms == pytest.approx(150 * on_target * norm.sf(3) / hours)
    assert parts.out_of_control == pytest.approx(50 * (hours - 1 / 0.05) / hours)
    assert found.saving == pytest.approx(parts.total - found.parts.total)


def test_present_plan_gets_its_best_interval_by_default():
    present = design("fixed_cusum").present
    assert present.interval_assumed
    assert all(present.cost < design(present_interval=present.interval * by).present.cost for by in (0.95, 1.05))


def test_run_is_one_unless_the_best_is_asked_for():
    plain, best = design(), design(run="best")
    assert (plain.run, best.run) == (1, 3)
    assert "--run 3" in plain.notes[0]
    assert best.cost < min(design(run=run).cost for run in (2, 4))
    assert not best.notes


def test_own_units_direction_and_sample_size():
    standard = design("random_x", shift_size=2.5, cost_sample=4, cost_out_of_control=12.5)
    own = design(
        "random_x", shift_size=0.125, sigma=0.1, cost_out_of_control=5000, sample_size=4, target=80, direction="down"
    )
    assert own.cost == pytest.approx(standard.cost)
    assert own.limit_in_units == pytest.approx(80 - 0.05 * standard.limit, abs=1e-4)
    assert parse_chart(own.spec).sides == "lower"


def test_v_mask_is_the_same_chart():
    found = design("fixed_cusum")
    slope = tan(radians(found.v_mask.half_angle))
    assert (found.interval * slope, found.v_mask.lead_distance * slope) == pytest.approx((found.k, found.limit))
    chart = parse_chart(found.spec)
    assert (chart.k, chart.h) == pytest.approx((found.k, found.limit), rel=1e-3)


def test_a_loss_function_is_in_own_units():
    given = design("random_x", sigma=2, cost_out_of_control=None, loss=lambda distance: min(50 * distance**2, 300))
    assert given.cost == pytest.approx(design("random_x", sigma=2, loss_cap=300).cost)


def test_a_loss_that_overflows_far_away_is_usable():
    found = design("random_x", shift_size=0.5, cost_out_of_control=None, loss=lambda x: 50 * (exp(x) - 1 - x))
    assert design("random_x", shift_size=0.5, cost_out_of_control=25).cost < found.cost < 50


@pytest.mark.parametrize("model", ["fixed_x", "fixed_cusum", "random_x"])
def test_sensitivity_is_the_regret_against_a_fresh_design(model):
    found = design(model, sensitivity=True)
    assert {each.input for each in found.sensitivity} == {*INPUTS, "sigma"}
    for each in found.sensitivity:
        real = INPUTS | {each.input: INPUTS.get(each.input, 1) * each.factor}
        scale = real.get("sigma", 1)
        cost = pricing(model, Plant(**real))(Plan(found.limit / scale, found.interval, found.k and found.k / scale))
        assert each.extra_cost == pytest.approx(cost.total - design(model, run=1, **real).cost, abs=1e-3)


@pytest.mark.parametrize("model", ["fixed_x", "fixed_cusum"])
def test_cheap_resets_and_faint_shifts_call_for_a_schedule(model):
    found = design(model, shift_size=0.2, cost_false_alarm=5)
    assert found.spec is None
    assert "resetting on a schedule" in " ".join(found.notes)


def test_a_k_just_below_zero_comes_with_a_chart_that_can_run():
    found = design("fixed_cusum", shift_rate=0.2, shift_size=0.6, cost_false_alarm=50)
    assert found.k < 0
    assert "cusum:k=0," in found.notes[-1]


@pytest.mark.parametrize(("model", "changes"), [("fixed_x", {"cost_out_of_control": 2}), ("random_x", {"loss_cap": 2})])
def test_monitoring_may_not_pay(model, changes):
    found = design(model, cost_sample=100, **changes)
    assert (found.pays, found.cost, found.interval, found.spec) == (False, 2, None, None)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"model": "other"}, "--model"),
        ({"shift_rate": 0}, "--shift-rate"),
        ({"shift_size": -1}, "--direction down"),
        ({"sigma": 1e6}, "--sigma"),
        ({"cost_sample": float("nan")}, "--cost-sample"),
        ({"cost_false_alarm": -1}, "--cost-false-alarm"),
        ({"cost_out_of_control": None}, "--cost-out-of-control"),
        ({"run": 6}, "--run"),
        ({"model": "fixed_cusum", "run": 2}, "--run"),
        ({"loss_cap": 5}, "--loss-cap"),
        ({"model": "random_x", "cost_out_of_control": None, "loss": lambda x: -x}, "--loss"),
        ({"sample_size": 0}, "--sample-size"),
        ({"target": float("inf")}, "--target"),
        ({"present_limit": 25.06}, "--present-limit"),
        ({"present_interval": 0}, "--present-interval"),
    ],
)
def test_bad_input_names_its_flag(changes, named):
    with pytest.raises(ChartError, match=named):
        design(**changes)
