import pytest
from hypothesis import given, settings
from hypothesis import strategies as st


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    values=st.lists(st.floats(-1e15, 1e15), min_size=1, max_size=6),
    marks=st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\N{NO-BREAK SPACE}")]),
)
def test_numbers_come_back_bit_for_bit(read, values, marks):
    values = [0.5, *values]
    spelling = str.maketrans(dict(zip(".,", marks, strict=True)))
    content = "a;b\n" + "".join(f"{value:,};1\n".translate(spelling) for value in values)
    assert read(content).streams["a"].values.tolist() == values


@pytest.mark.parametrize(("cell", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)])
def test_an_ambiguous_mark_needs_the_option_or_other_cells(read, refused, cell, point, comma):
    content = f"a;b\n7;1\n{cell};2"
    assert f"line 3: '{cell}'" in refused(content)
    assert "--decimal" in refused(content)
    assert read(content, decimal="point").streams["a"].values[1] == point
    assert read(content, decimal="comma").streams["a"].values[1] == comma
    assert read(content + ".5").streams["a"].values[1] == point
    assert read(content + ",5").streams["a"].values[1] == comma
    assert list(read(content, exclude=["a"]).streams) == ["b"]


def test_two_marks_in_one_column_are_refused(refused):
    assert "line 202: '2,5' has a decimal comma" in refused("a;b\n" + "1.5;1\n" * 200 + "2,5;1\n")
