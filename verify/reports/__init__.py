"""One self-contained HTML page for a referee, from certificates or from an audit."""

from .page import write_report
from .runs import ReportedRun

__all__ = ["ReportedRun", "write_report"]
