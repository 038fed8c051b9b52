import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.testing.simulators.exports import clock, lines
from tests.support.exports import usable


def column(*cells):
    return lines("time;a", (f"{clock(n)};{cell}" for n, cell in enumerate(cells)))


@pytest.mark.parametrize(
    ("cells", "values", "unit"),
    [
        (["1.02 kW", "965 W", "1.5 MW", "500 mW"], [1020, 965, 1.5e6, 0.5], "W"),
        (["1.5 MW", "900 kW"], [1500, 900], "kW"),
        (["20.01 mm", "19.99mm", "Bad"], [20.01, 19.99], "mm"),
        (["1,5 bar", "980 mbar", "0"], [1.5, 0.98, 0], "bar"),
        (["950 ms", "1.2 s", "2 mins"], [0.95, 1.2, 120], "s"),
        (["999", "1.25 K", "2 Mil"], [999, 1250, 2e6], None),
        (["293.1 K", "294 K"], [293.1, 294], "K"),
        (["512 KiB", "1.5 MiB"], [512, 1536], "KiB"),
        (["-3.5°C", "\N{MINUS SIGN}4°C"], [-3.5, -4], "°C"),
        (["3 NTU", "4 NTU"], [3, 4], "NTU"),
        (["12 kg", "1.5", "2.5", "3.5"], [1.5, 2.5, 3.5], None),
    ],
)
def test_units_in_cells(read, cells, values, unit):
    history = read(column(*cells))
    assert (usable(history), history.units.get("a")) == ({"a": values}, unit)


def test_labels_are_no_quantities(read):
    assert usable(read(column("101A", "102B", "7th"))) == {}


def test_a_file_of_nothing_but_quantities(read):
    assert usable(read("power\n965 W\n1.02 kW\n990 W\n")) == {"power": [965, 1020, 990]}


def test_units_that_do_not_convert_are_named(refused):
    assert "°C and °F" in refused(column("20 °C", "68 °F"))
    assert "both in W and in bar" in refused(column("1 W", "2 W"), column("1 bar", "2 bar"))


@settings(deadline=None, max_examples=40)
@given(st.lists(st.tuples(st.integers(1, 99_999), st.sampled_from([("mW", -3), ("W", 0), ("kW", 3)])), max_size=9))
def test_files_are_brought_to_the_first_ones_unit(read, quantities):
    later = lines("time;a", (f"{clock(n + 1)};{number} {unit}" for n, (number, (unit, _)) in enumerate(quantities)))
    history = read(column("1 W"), *[later] * bool(quantities))
    assert usable(history)["a"] == pytest.approx([1, *(number * 10.0**power for number, (_, power) in quantities)])


def test_a_column_of_units_that_changes_within_a_stream(read):
    rows = (f"{clock(n)},power,{cell}" for n, cell in enumerate(["1.02,kW", "980,W", "Bad,W"]))
    assert usable(read(lines("time,tag,value,unit", rows))) == {"power": [1020, 980]}
