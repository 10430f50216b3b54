"""What lets a notebook show a design or an assistant as its report."""

from __future__ import annotations

from html import escape
from importlib import import_module


class Reported:
    def _repr_html_(self) -> str:
        """In a frame, so that the page's style stays its own. The loop never loads `report`."""
        page = import_module("ddrep_ros.report.saving").report_of(self)
        return f'<iframe srcdoc="{escape(page)}" style="width:100%;height:40em;border:0"></iframe>'
