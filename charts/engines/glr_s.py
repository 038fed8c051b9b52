"""The generalized likelihood ratio chart for a step (Reynolds and Lou, 2010)."""

from math import copysign, nan

from charts.engines._glr import GlrChart, Segment, glr_kernel, shape_score
from charts.jit import inlined


@inlined
def score(s: Segment, two_sided: bool) -> float:
    return shape_score(s.total, s.total_weight, two_sided)


@inlined
def fit(s: Segment, two_sided: bool) -> tuple[float, float, float]:
    return copysign(1.0, s.total), s.total / s.n, nan


class GlrStep(GlrChart):
    """Finds a step of any size, nearly as quickly as a CUSUM that is tuned to it.

    >>> from charts import Runner
    >>> runner = Runner("glr_s:h=7.33")
    >>> [runner.update(x) for x in (0.0, 2.0, 2.0, 2.0, 2.0)][-2:], runner.finding()[3:5]
    ([False, True], (4.0, 2.0))
    """

    name = "glr_s"
    kernel = glr_kernel(score, fit)
