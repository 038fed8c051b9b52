"""The sum of a Poisson number of exponential jumps, on a lattice."""

from math import exp, expm1

from charts.jit import Floats, inlined


@inlined
def moving_share(size: float) -> float:
    """The share of jumps that leave their lattice point, for a mean `size` in lattice steps."""
    return -expm1(-1 / size) * size


@inlined
def fill_jump_law(count: float, size: float, law: Floats) -> None:
    """The chance of rising by 0, 1, 2, ... steps in `count` jumps, on average, of mean `size` steps.

    Each jump is split between its two neighbouring points, which keeps its mean. What leaves the point is then
    geometric, so Panjer's recursion needs only two running sums.
    """
    decay, moves = exp(-1 / size), count * moving_share(size)
    single_steps = -moves * expm1(-1 / size)
    law[0] = exp(-moves)
    plain = weighted = 0.0
    for rise in range(1, law.size):
        weighted = law[rise - 1] + decay * (weighted + plain)
        plain = law[rise - 1] + decay * plain
        law[rise] = single_steps * weighted / rise
