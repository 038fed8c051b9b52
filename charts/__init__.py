"""Control charts, their run lengths and their design. docs/python.md describes these names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from charts.contract import Chart, Finding, Kernel
    from charts.errors import ChartError
    from charts.runner import Runner
    from charts.spec import parse_chart

_HOMES = {
    "Chart": "contract",
    "ChartError": "errors",
    "Finding": "contract",
    "Kernel": "contract",
    "Runner": "runner",
    "parse_chart": "spec",
}
__all__ = ["Chart", "ChartError", "Finding", "Kernel", "Runner", "parse_chart"]


def __getattr__(name: str) -> Any:
    """Import on first use: numba and scipy take a second, which `spcmon --help` cannot spare."""
    if name not in _HOMES:
        raise AttributeError(f"module 'charts' has no attribute {name!r}")
    return getattr(import_module(f"charts.{_HOMES[name]}"), name)
