from collections import Counter

from monitor.testing.simulators.plant import at, batch, entry, run


def test_a_changeover_picks_the_products_limits_and_raises_nothing():
    entries = [entry(product="A", on="residual", baseline={"ar": [0.5]}), entry(product="B", spec="glr_sd", mean=50.0)]
    products = ["A"] * 3 + ["B"] * 3 + ["A"] * 3 + ["C"]
    assert not run(entries, batch([3, 3, 3, 50, 50, 50, 3, 3, 3, 99], products=products))

    events = run(entries, batch([60, 60, 0, 0], products=["B", "B", "A", "A"]))
    assert [(event.event, event.product, event.reason) for event in events] == [
        ("raised", "B", None),
        ("cleared", "B", "product_changed"),
    ]
    assert Counter(event.limits_version for event in events) == {entries[1].version: 2}


def test_an_entry_without_a_product_serves_the_others():
    [event] = run([entry(product="A", mean=9.0), entry()], batch([9, 9], products=["A", "Z"]))
    assert (event.product, event.time) == ("Z", at(1))
