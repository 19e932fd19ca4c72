"""Results for people: a page that opens offline, and figures for a paper."""

from troughctl.report.figures import write_figures
from troughctl.report.page import write_page

__all__ = ["write_figures", "write_page"]
