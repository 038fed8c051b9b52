"""Outside monitor/detectors, no code asks which detector a stream has. import-linter holds the rule for imports."""

import ast
import re

import pytest

from monitor.detectors.registry import BUILT_IN
from tests.support.needs import ROOT

# The fields of a limit entry and of its charts that tell one detector from another.
TELLING_FIELDS = {"classic", "scales", "threshold", "learning"}
EXEMPT = ("monitor/detectors/", "monitor/runtime/state/format_1.py", "monitor/testing/")


def questions(source):
    """The lines at which the source looks at such a field, or compares a chart's detector, spec or name."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and node.attr in TELLING_FIELDS:
            is_multivariate = node.attr == "scales" and ast.unparse(node.value) == "model"
            # `options.classic` is the user's flag, which calibration reads before any stream has a detector.
            if not ast.unparse(node.value).endswith(("options", "self")) and not is_multivariate:
                yield node.lineno
        elif isinstance(node, ast.Compare):
            parts = [part for side in (node.left, *node.comparators) for part in ast.walk(side)]
            names_one = any(isinstance(part, ast.Constant) and part.value in BUILT_IN for part in parts)
            # An event's kind may be a spike or a shape, whichever detector has found it.
            names_one = names_one and not re.search(r"\bkind('\])?$", ast.unparse(node.left))
            if names_one or re.search(
                r"\.detector(\.name)?\b(?!\.)|(chart|limit)s?(\[\d\])?\.spec\b", ast.unparse(node)
            ):
                yield node.lineno


def test_no_source_file_asks_which_detector_a_stream_has():
    files = [path.relative_to(ROOT) for folder in ("monitor", "spcmon") for path in (ROOT / folder).rglob("*.py")]
    checked = [path for path in files if not path.as_posix().startswith(EXEMPT)]
    assert len(checked) > 200
    assert [f"{path}:{line}" for path in checked for line in questions((ROOT / path).read_text())] == []


def test_no_page_asks_either():
    pages = [*(ROOT / "monitor/reports").rglob("*.html"), *(ROOT / "monitor/reports").rglob("*.js")]
    asks = re.compile(r"(entry|chart)\.(classic|scales|detector|spec)\b|multiscale")
    assert pages
    assert [page.name for page in pages if asks.search(page.read_text())] == []


@pytest.mark.parametrize(
    "source",
    [
        "if entry.classic: pass",
        "x = entry.charts[0].scales",
        "x = chart.detector == name",
        "x = entry.charts[0].spec == SPEC",
        "x = view.detector.name in names",
        "x = name in ('multiscale', 'other')",
    ],
)
def test_such_a_question_is_noticed(source):
    assert list(questions(source))
