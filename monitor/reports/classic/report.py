"""The report of classic charts: one HTML file with no script, a page for each stream."""

from pathlib import Path

from monitor.calibration.classic.charts import ChartedHistory
from monitor.files import write_atomically
from monitor.history.series import History
from monitor.reports.classic import plots as classic_plots
from monitor.reports.classic import tables as classic_tables
from monitor.reports.page import read_assets, render_page
from monitor.reports.wording import period_of


def write_classic_report(path: Path, history: History, charted: ChartedHistory) -> None:
    page = render_page(
        "classic.html",
        style=read_assets("style.css", "classic.css"),
        script="",
        history=history,
        period=period_of(history),
        charted=charted,
        plots=classic_plots,
        tables=classic_tables,
    )
    write_atomically(path, page)
