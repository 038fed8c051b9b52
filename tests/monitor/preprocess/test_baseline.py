import numpy as np
import pytest

from monitor.testing.simulators.plant import at, batch, entry, run


def test_a_subgroups_mean_has_a_smaller_sigma():
    assert not run([entry(h=4.0)], batch([1.5] * 3))
    [event] = run([entry(h=4.0)], batch([1.5] * 3, sizes=np.full(3, 4.0)), signals=True)
    assert (event.time, event.shift) == (at(1), pytest.approx(1.5))
