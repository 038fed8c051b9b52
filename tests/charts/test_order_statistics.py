"""The quick medians, quantiles and ranks agree with numpy's to the last bit."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from charts.order_statistics import median, quantiles, ranks, row_medians


@given(st.lists(st.floats(-1e30, 1e30) | st.sampled_from([0.0, 0.1, 7.0]), min_size=1, max_size=60), st.floats(0, 1))
def test_they_agree_with_numpy(values, share):
    values = np.array(values)
    assert median(values) == np.median(values)
    rows = np.stack([values, values[::-1] / 3])
    assert row_medians(rows).tolist() == np.median(rows, axis=1).tolist()
    assert quantiles(values, share, 0.9, 0.975) == np.quantile(values, [share, 0.9, 0.975]).tolist()
    assert ranks(values).tolist() == [np.count_nonzero(values < each) for each in values]
