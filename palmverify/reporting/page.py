"""An audit as HTML."""

import base64
import io
from collections.abc import Sequence
from typing import Protocol

from jinja2 import Environment, PackageLoader, StrictUndefined

from palmverify.monitors.check import CAVEAT, Check


class Shown(Protocol):
    """A report, of which the templates read more than this module does."""

    @property
    def checks(self) -> Sequence[Check]: ...


def render(report: Shown, *, whole: bool) -> str:
    """A whole page with the plots in it, or only the tables, for a notebook."""
    loader = PackageLoader("palmverify.reporting")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    plots = []
    if whole:
        from palmverify.reporting.plots import draw

        for check in report.checks:
            if len(check.left) or check.curves:
                picture = io.BytesIO()
                draw([check], "").savefig(picture, format="png", dpi=100)
                plots.append((check.name, base64.b64encode(picture.getvalue()).decode()))
    template = environment.get_template("page.html.jinja" if whole else "tables.html.jinja")
    return template.render(report=report, plots=plots, caveat=CAVEAT)
