"""The files that a report comes as."""

from collections.abc import Iterable

from headrace.reports.display import Units
from headrace.reports.maintenance import Report
from headrace.reports.page import render_page
from headrace.reports.workbook import render_workbook

_RENDERERS = {"report.html": render_page, "report.xlsx": render_workbook}
FILE_NAMES = tuple(_RENDERERS)


def render_files(report: Report, units: Units, names: Iterable[str] = FILE_NAMES) -> dict[str, bytes]:
    return {name: _RENDERERS[name](report, units) for name in names}
