"""Samples that run across a sheet, a file for each part, and headers in comments."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.history.read import read_history
from tests.support.exports import EXPORTS, summary, usable

PIECES = np.random.default_rng(1).normal(6.35, 0.01, (3, 8)).round(3)
MEANS = pytest.approx(PIECES.mean(axis=0).tolist())
NUMBERS = range(1, 9)
DAYS = [f"2026-03-{day:02}" for day in NUMBERS]


def sheet(*rows):
    return "".join(",".join(map(str, [label, *cells])) + "\n" for label, cells in rows)


def pieces(*labels):
    return zip(labels, PIECES, strict=True)


SUMMARIES = [("Mean", PIECES.mean(axis=0)), ("R", np.ptp(PIECES, axis=0)), ("UCL", [6.4] * 8)]
ACROSS = {
    "numbered": sheet(("Piece", NUMBERS), *pieces(1, 2, 3), *SUMMARIES),
    "named": sheet(("", [f"Sample {n}" for n in NUMBERS]), *pieces("x1", "x2", "x3"), *SUMMARIES),
    "from 101, with totals": sheet(("Lot", [*range(101, 109), "Total"]), *pieces("#1", "#2", "#3")),
    "merged cells": sheet(("Subgroup", NUMBERS), *pieces("value", "", ""), *SUMMARIES),
    "with dates": sheet(("Sample", NUMBERS), ("Date", DAYS), ("Operator", "ABABABAB"), *pieces(1, 2, 3)),
    "named lots": sheet(("Lot", [f"A{7 * n}" for n in NUMBERS]), *pieces(1, 2, 3), *SUMMARIES),
    "no heading": sheet(*pieces("x1", "x2", "x3")),
    "a number skipped": sheet(("Piece", [1, 2, 3, 5, 6, 7, 8, 9]), *pieces(1, 2, 3)),
    "merged dates": sheet(("Date", [DAYS[0], "", *DAYS[2:]]), *pieces(1, 2, 3)),
    "an unnamed mean": sheet(("Sample", NUMBERS), *pieces("", "", ""), ("", PIECES.mean(axis=0).round(4))),
    "half filled in": sheet(("Piece", range(1, 26)), *pieces(1, 2, 3)),
    "decimal commas": sheet(("Teil", NUMBERS), *pieces(1, 2, 3)).replace(",", ";").replace(".", ","),
}


@pytest.mark.parametrize("layout", ACROSS)
def test_samples_across_a_sheet_stop_and_the_option_reads_them(read, refused, layout):
    assert "give --samples-in columns" in refused(ACROSS[layout], decimal="comma" if ";" in ACROSS[layout] else None)
    [series] = read(ACROSS[layout], samples_in="columns").streams.values()
    assert (series.values.tolist(), series.sizes.tolist()) == (MEANS, [3] * 8)


def test_the_sample_workbook_gives_the_limits_that_it_states(read, refused):
    content = (EXPORTS / "samples_across.xlsx").read_bytes()
    assert "--samples-in columns" in refused(content)
    members = np.array(read(content, samples_in="columns").streams["value"].members.tolist())
    assert members.shape == (12, 4)
    half_width = 0.729 * np.ptp(members, axis=1).mean()  # A2, for subgroups of four
    assert members.mean() + half_width * np.array([-1, 0, 1]) == pytest.approx([6.34423, 6.34994, 6.35564], abs=1e-5)


@pytest.mark.parametrize(
    ("first", "names", "labels"),
    [
        ("part", ["Q1", "Q2", "Q3", "Q4", "W1", "W2", "H1", "H2"], "ABC"),
        ("time", NUMBERS, [0.5, 1.0, 1.5]),
        ("time", NUMBERS, DAYS[:3]),
    ],
)
def test_a_short_wide_table_is_not_turned(read, first, names, labels):
    assert list(usable(read(sheet((first, names), *pieces(*labels))))) == list(map(str, names))


def test_times_across_a_sheet_need_no_option(read):
    for times in (DAYS, [f"{month}-25" for month in ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug"]]):
        history = read(sheet(("Tag", times), *pieces("Oven 1", "Oven 2", "Line"), ("Total", PIECES.sum(axis=0))))
        assert history.timed
        assert usable(history) == dict(zip(("Oven 1", "Oven 2", "Line"), PIECES.tolist(), strict=True))


def test_two_characteristics_on_one_sheet(read, refused):
    named = sheet((",Piece", NUMBERS), *pieces("Bore,1", ",2", ",3"), *pieces("Length,1", ",2", ",3"))
    assert usable(read(named, samples_in="columns")) == {"Bore": MEANS, "Length": MEANS}
    assert "several blocks" in refused(ACROSS["numbered"] * 2, samples_in="columns")


def test_pieces_numbered_along_the_header_are_no_readings(read):
    content = sheet(("Sample", [1, 2, 3]), *zip(NUMBERS, PIECES.T, strict=True), ("Mittelwert", PIECES.mean(axis=1)))
    assert usable(read(content, subgroup_across=["x=1,2,3"], exclude=["Sample"])) == {"x": MEANS}


def test_the_rows_may_be_the_samples_after_all(read):
    assert len(read(sheet(("Sample", NUMBERS), *pieces(1, 2, 3)), samples_in="rows").streams["8"]) == 3


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(2, 6), st.integers(7, 40), st.integers(0, 99))
def test_any_grid_comes_back(read, size, samples, seed):
    grid = np.random.default_rng(seed).normal(20, 3, (size, samples)).round(2)
    content = sheet(("Piece", range(1, samples + 1)), *enumerate(grid, 1), ("Average", grid.mean(axis=0)))
    assert read(content, samples_in="columns").streams["value"].members.tolist() == grid.T.tolist()


def test_a_file_for_each_part_is_judged_as_one_file_would_be(read, refused):
    parts = [path.read_bytes() for path in sorted((EXPORTS / "cmm_parts").iterdir())]
    assert "Give --stream-column 'id'" in refused(*parts, columns=["actual"])
    history = read(*parts, columns=["actual"], stream_column="id")
    assert {name: (len(values), np.mean(values)) for name, values in usable(history).items()} == {
        "Bore_D.actual": (20, pytest.approx(11.999165)),
        "Length.actual": (20, pytest.approx(48.002365)),
        "Face_Flat.actual": (20, pytest.approx(0.00757)),
    }
    assert history.notes[0].startswith("export0 and 19 more files: ")


def test_parts_with_times_need_no_option(read):
    parts = [
        f"date,feature,actual\n{day},Bore,{bore}\n{day},Length,{length + 40}\n"
        for day, bore, length in zip(DAYS, PIECES[0], PIECES[1], strict=True)
    ]
    assert usable(read(*parts)) == {"Bore.actual": PIECES[0].tolist(), "Length.actual": (PIECES[1] + 40).tolist()}


def test_two_parts_are_enough_to_see_their_features(refused):
    parts = [path.read_bytes() for path in sorted((EXPORTS / "cmm_parts").iterdir())[:2]]
    assert "Give --stream-column 'id'" in refused(*parts, columns=["actual"])


def test_files_in_the_order_of_the_alphabet_are_noted(tmp_path):
    for number in (9, 10):
        (tmp_path / f"part{number}.csv").write_text("bore\n1.5\n")
    assert "part10.csv comes before part9.csv" in read_history(sorted(tmp_path.iterdir())).notes[0]


def test_the_sample_with_a_commented_header(read):
    streams = summary(read((EXPORTS / "commented_header.csv").read_bytes()))
    assert list(streams) == ["Wind (m/s)", "Wind, Spread (m/s)", "Output (kW)"]
    assert (streams["Wind (m/s)"], streams["Output (kW)"]) == ((60, 6.9727, 600), (59, 898.512, 600))


@pytest.mark.parametrize(
    "header",
    [
        '# a 5" pipe\n#"time","wind","power"',
        "# time,wind,power\n# UTC,m/s,kW",
        "# time,wind,power\nUTC,m/s,kW",
        "# time,wind,power,\n#\n# -----\n",
        "# time,wind,power\n# made by A, B, and C",
        "#Fields: time,wind,power",
        "// time,wind,power",
    ],
)
def test_a_header_in_a_comment(read, header):
    content = f"{header}\n2026-03-01 08:00,6.5,900\n2026-03-01 08:10,7.5,950\n"
    assert usable(read(content)) == {"wind": [6.5, 7.5], "power": [900, 950]}


def test_a_file_of_words_is_not_blamed_on_its_quality(read, refused):
    assert "no numbers were found; 'remark' holds 'checked'" in refused("time,remark\n2026-03-01,checked\n")
    assert read("time,oven\n2026-03-01,Bad\n").streams["oven"].flaws.all()
