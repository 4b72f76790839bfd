import csv
import json
import math
from dataclasses import replace

import pytest
from PIL import Image

from palmverify.errors import InputError
from palmverify.proofs_checks import check_claim
from palmverify.reproductions import style
from palmverify.reproductions.experiment import Experiment
from palmverify.reproductions.items import Audit, AuditedCheck, Item, Plot, Table
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.report import writing
from palmverify.reproductions.report.overview import overviews
from palmverify.reproductions.report.pages import html_page
from palmverify.reproductions.runner import reproduce
from palmverify.reproductions.verdicts import Support, about, explained, ratio_row, unexplained

LABELS = ["<b>", "=1+1", "$x_1", "a|b & 5%", "-3.5"]


def assemble(setup, results):
    figure, (axes,) = style.panels()
    axes.plot([0, 1])
    return Item(
        "<b>",
        "<b>",
        notes=LABELS,
        rows=[
            ratio_row("<b>", 2, math.nan, Support.FULL),
            about(explained(ratio_row("a", 2, 2, Support.FULL), "no cause", "labels"), "speed", "CBCL"),
            about(ratio_row("b", 2, 2, Support.FULL), "speed", "ORL"),
            about(unexplained(ratio_row("c", 2, 9, Support.FULL), "<b>"), "speed", "ORL"),
            about(explained(ratio_row("d", 2, 9, Support.FULL), "<b>rank", "labels"), "errors"),
        ],
        plots=[Plot("curve", '"><b>', figure), Plot("faces", "", figure, shows_data=True)],
        tables=[Table("labels", "<b>", ["<b>", "x"], [[label, 1 / 3] for label in LABELS])],
        audits=[Audit("<b>", (AuditedCheck("decrease", "palm/lemma-3.2", "violated"),), ("<b>",))],
    )


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    experiment = Experiment("toy/figure-1", "<b>", lambda setup: {}, assemble)
    return out, reproduce([experiment], Profile.SMOKE, out, workers=1, cache=tmp_path_factory.mktemp("cache"))


def test_labels_stay_text(made):
    out, _ = made
    page = (out / "index.html").read_text(encoding="utf-8")
    assert ("<b>" in page, "&lt;b&gt;" in page) == (False, True)
    with (out / "toy/figure-1/labels.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    assert [row[0] for row in rows] == ["<b>", "'=1+1", "$x_1", "a|b & 5%", "-3.5"]
    assert float(rows[0][1]) == 1 / 3
    latex = (out / "toy/figure-1/labels.tex").read_text()
    assert all(text in latex for text in (r"$<$b$>$", r"\$x\_1", r"a$|$b \& 5\% & 0.333333"))


def test_the_results_are_strict_json_and_a_violation_is_a_failure(made):
    out, reproduction = made
    results = json.loads((out / "results.json").read_text(), parse_constant=pytest.fail)
    assert (results["items"][0]["rows"][0]["measured"], results["ok"]) == (None, False)
    assert reproduction.problems == ["toy/figure-1: the audit of <b> ends violated"]


def test_only_a_row_that_differs_has_a_cause_and_an_unexplained_one_has_null(made):
    rows = json.loads((made[0] / "results.json").read_text())["items"][0]["rows"]
    assert [row["cause"] for row in rows] == [None, None, None, None, "<b>rank"]
    assert [row.label for row in made[1].unexplained] == ["c"]


def test_the_first_screen_says_what_comes_out_whole_and_links_each_cause(made):
    (paper,) = overviews(made[1])
    assert [part.words for part in paper.agreements] == ["speed (CBCL; published 2 ×, ours 2 ×)"]
    assert [(d.cause, d.parts[0].words) for d in paper.differences] == [
        ("<b>rank", "errors (published 2 ×, ours 9 ×)"),
        (None, "speed (ORL; published 2 ×, ours 9 ×)"),
    ]
    page = html_page(made[1])
    assert (page.count('href="#toy/figure-1/labels"'), page.count('id="toy/figure-1/labels"')) == (2, 1)


def test_the_ledger_shows_severities_and_proofs_as_text(made):
    proof = {
        "name": "a",
        "title": "Decrease",
        "scope": "two blocks",
        "text": "2 × (f <b> g)",
        "sharpness": "tight",
    }
    claim = check_claim("palm/lemma-3.2", "smoke").to_dict() | {"severity": "text_only", "proofs": [proof]}
    page = html_page(replace(made[1], claims=[claim]))
    assert all(
        text in page for text in (">text only<", "<pre>2 × (f &lt;b&gt; g)</pre>", "two blocks", "tight")
    )


def test_the_published_set_has_no_image_of_the_data_and_nothing_stale(made, tmp_path):
    (tmp_path / "toy/figure-1").mkdir(parents=True)
    (tmp_path / "toy/figure-1/older.png").touch()
    (tmp_path / "mine.png").touch()
    writing.publish(made[1], tmp_path)
    names = {path.name for path in tmp_path.rglob("*.*")}
    assert names == {"README.md", "curve.png", "comparison.csv", "labels.csv", "mine.png"}
    index = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert ("<b>" in index, "faces.png" in index, "(toy/figure-1/curve.png)" in index) == (False, False, True)
    with (
        Image.open(tmp_path / "toy/figure-1/curve.png") as small,
        Image.open(made[0] / "toy/figure-1/curve.png") as full,
    ):
        assert small.size == full.size
    writing.check_publishable(tmp_path, made[0])


def test_an_item_that_now_repeats_another_loses_its_old_files(made, tmp_path):
    (entry,) = made[1].entries
    (tmp_path / "slides/figure-3").mkdir(parents=True)
    (tmp_path / "slides/figure-3/history.png").touch()
    pointer = replace(entry, id="slides/figure-3", repeats=entry.id)
    writing.publish(replace(made[1], entries=[entry, pointer]), tmp_path)
    assert list((tmp_path / "slides").rglob("*.*")) == []


def test_a_set_above_the_size_limit_is_not_published(made, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "PUBLISHED_BYTES", 1000)
    with pytest.raises(InputError, match="above the limit"):
        writing.publish(made[1], tmp_path)
    assert list(tmp_path.iterdir()) == []
