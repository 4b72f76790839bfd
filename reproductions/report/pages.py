"""The report as one HTML page, and the Markdown index of the published set."""

import base64
import re
from collections.abc import Sequence
from typing import Any

import jinja2

from palmverify.proofs_checks import tally as claim_tally
from palmverify.reproductions.data.known import DATA_SETS
from palmverify.reproductions.report.overview import overviews
from palmverify.reproductions.report.reproduction import Reproduction, duration, tally
from palmverify.reproductions.report.tables import cell_text, why
from palmverify.reproductions.verdicts import RULE


def html_page(reproduction: Reproduction) -> str:
    """`index.html`. It holds its styles and pictures, and has no script."""
    return _render("index.html.jinja", reproduction)


def markdown_index(reproduction: Reproduction, files: Sequence[str]) -> str:
    """The index of a published set that holds `files`."""
    return _render("index.md.jinja", reproduction, files=files)


def _render(template: str, reproduction: Reproduction, **more: Any) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=jinja2.select_autoescape(["html.jinja"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters.update(
        cell=cell_text,
        duration=duration,
        tally=tally,
        seeds=_seeds,
        data_url=_data_url,
        md=_markdown_text,
        why=why,
        claim_tally=claim_tally,
    )
    return templates.get_template(template).render(
        report=reproduction,
        rule=RULE,
        papers=overviews(reproduction),
        data_sets=DATA_SETS,
        claim_ids={claim["id"] for claim in reproduction.claims},
        **more,
    )


def _seeds(seeds: Sequence[int]) -> str:
    if len(seeds) > 2 and seeds[-1] - seeds[0] == len(seeds) - 1:
        return f"{seeds[0]} to {seeds[-1]}"
    return ", ".join(map(str, seeds))


def _data_url(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _markdown_text(text: object) -> str:
    plain = re.sub(r"([\\`*_\[\]|$])", r"\\\1", " ".join(str(text).split()))
    return plain.replace("&", "&amp;").replace("<", "&lt;")
