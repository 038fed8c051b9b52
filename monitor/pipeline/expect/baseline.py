"""A reading as its distance from the mean, in sigmas."""

from math import nan, sqrt
from typing import Any

from charts.jit import Rows, internal
from monitor.limits.model import StreamLimits
from monitor.pipeline.stage import Packing, Stage

_WILDEST = 1e6


def _pack(entry: StreamLimits, _: Packing) -> dict[str, Any]:
    baseline, specification = entry.baseline, entry.specification
    return {
        "mean": baseline.mean,
        "sigma": baseline.sigma,
        "common_share": baseline.common_share,
        "lower_specification": nan if specification.lower is None else specification.lower,
        "upper_specification": nan if specification.upper is None else specification.upper,
    }


STAGE = Stage(
    "baseline",
    settings=[(name, "f8") for name in ("mean", "sigma", "common_share", "lower_specification", "upper_specification")],
    pack=_pack,
)


@internal
def sigma_of(plan: Rows, size: float) -> float:
    """Of the mean of a subgroup of that size."""
    own = plan.baseline
    return float(own.sigma if size == 1.0 else own.sigma * sqrt(own.common_share + (1 - own.common_share) / size))


@internal
def bounded(sigmas: float) -> float:
    """So that one wild reading cannot swamp a chart's sums."""
    return min(max(sigmas, -_WILDEST), _WILDEST)
