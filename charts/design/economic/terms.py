"""What the models share. Their limits and shifts are in standard errors of a sample's mean."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt
from typing import Literal

ModelName = Literal["fixed_x", "fixed_cusum", "random_x"]
Loss = Callable[[float], float]
"""The cost an hour of a mean that is so far from the target, in the process's own units."""

HIGHEST_LIMIT = 8.0
"""Of an X chart. Beyond this there are no false alarms left to save."""
FEWEST_SHIFTS, MOST_SHIFTS = 1e-9, 500.0
"""In one interval, on average."""


@dataclass(frozen=True)
class Plant:
    """A process and its costs, in its own units."""

    shift_rate: float
    shift_size: float
    cost_sample: float
    cost_false_alarm: float
    cost_out_of_control: float
    """With a `loss`, a factor on it."""
    sigma: float = 1.0
    sample_size: int = 1
    loss_cap: float | None = None
    loss: Loss | None = None

    @property
    def standard_error(self) -> float:
        return self.sigma / sqrt(self.sample_size)

    @property
    def shift(self) -> float:
        return self.shift_size / self.standard_error


@dataclass(frozen=True)
class Plan:
    """A CUSUM where there is a `k`. Otherwise an X chart that alarms on `run` samples in a row."""

    limit: float
    interval: float
    k: float | None = None
    run: int = 1


@dataclass(frozen=True)
class Costs:
    """Each for an hour."""

    sampling: float
    false_alarms: float
    out_of_control: float

    @property
    def total(self) -> float:
        return self.sampling + self.false_alarms + self.out_of_control


Pricing = Callable[[Plan], Costs]


def hourly_costs(plant: Plant, plan: Plan, false_share: float, out_of_control: float) -> Costs:
    """`false_share` is the share of all samples that are false alarms."""
    sampling = plant.cost_sample * plant.sample_size / plan.interval
    return Costs(sampling, float(plant.cost_false_alarm * false_share / plan.interval), float(out_of_control))
