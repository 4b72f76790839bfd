"""The whole command, with no data and no network, and its page in a browser."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest

from palmverify.proofs_checks import claim_ids

ITEMS = [
    *(f"titan/table-{number}" for number in range(1, 6)),
    *(f"{paper}/figure-{number}" for paper in ("titan", "palm-i") for number in range(1, 4)),
    *(f"palm-i-slides/figure-{number}" for number in range(1, 6)),
    *("palm-i/table-1", "palm-i-slides/table-1", "asap/figure-1"),
]
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
# One group, so that pytest-xdist makes the report once.
pytestmark = pytest.mark.xdist_group("smoke")


def reproduce(folder):
    places = {"PALMVERIFY_DATA": str(folder / "no data"), "PALMVERIFY_CACHE": str(folder / "cache")}
    line = [sys.executable, "-m", "palmverify", "reproduce", "--profile", "smoke", "--publish", "set"]
    done = subprocess.run(line, cwd=folder, env=os.environ | places, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr[-3000:]
    return done


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("with a space")
    reproduce(made)
    return made


@pytest.fixture(scope="module")
def out(folder):
    return folder / "paper_figures/smoke"


@pytest.fixture(scope="module")
def results(out):
    return json.loads((out / "results.json").read_text())


def test_every_table_figure_and_claim_is_listed_and_reported(results, out, command):
    ids = [item["id"] for item in results["items"]]
    assert set(ITEMS) <= set(ids)
    assert [line.split()[0] for line in command("reproduce", "--list")[1].splitlines()] == ids
    assert [claim["id"] for claim in results["claims"]] == list(claim_ids())
    for item in results["items"]:
        suffixes = {Path(name).suffix for name in item["files"] if (out / name).stat().st_size}
        assert suffixes >= ({".csv", ".tex"} if "table" in item["id"] else {".png", ".pdf"})


def test_every_stand_in_is_marked(results, out):
    for item in (item for item in results["items"] if item["id"].startswith("titan/")):
        assert (item["verdict"], item["data"]) == ("no_data", "stand-in")
        assert all(row["verdict"] == "no_data" and "(stand-in)" in row["label"] for row in item["rows"])
        for name in (name for name in item["files"] if name.endswith(".csv")):
            assert all(
                "(stand-in)" in line for line in (out / name).read_text(encoding="utf-8").splitlines()[1:]
            )


def test_a_second_run_computes_nothing_and_writes_the_same(folder, out):
    before = (out / "index.html").read_bytes()
    assert reproduce(folder).stderr.count(": 0 to do") == 2
    assert (out / "index.html").read_bytes() == before


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium, driver = (
        shutil.which("chromium") or shutil.which("chromium-browser"),
        shutil.which("chromedriver"),
    )
    if not (chromium and driver):
        pytest.skip("Chromium and its chromedriver are not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    for flag in (*FLAGS, *as_root, f"--user-data-dir={tmp_path_factory.mktemp('chromium')}"):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


def test_the_page_has_no_broken_image_or_link_and_asks_no_host(browser, out):
    page = (out / "index.html").as_uri()
    browser.get(page)
    widths = browser.execute_script("return [...document.images].map(image => image.naturalWidth)")
    assert (len(widths), min(widths) > 0) == (len(list(out.rglob("*.png"))), True)

    anchors = browser.execute_script("return [...document.querySelectorAll('[id]')].map(part => part.id)")
    assert len(anchors) == len(set(anchors))
    for link in map(urlsplit, browser.execute_script("return [...document.links].map(link => link.href)")):
        assert (link.scheme, Path(url2pathname(link.path)).is_file()) == ("file", True)
        assert unquote(link.fragment) in ("", *anchors)

    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
    urls = {each["request"]["url"] for each in asked if each["documentURL"] == page}
    assert {url for url in urls if not url.startswith("data:")} == {page}


@pytest.mark.parametrize(("width", "mobile"), [(1366, False), (375, True)], ids=["laptop", "phone"])
def test_the_page_is_readable(browser, out, width, mobile):
    metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": mobile}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get((out / "index.html").as_uri())
    browser.execute_script("document.querySelectorAll('details').forEach(part => part.open = true)")
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    sizes = (
        "return [...document.querySelectorAll('body *')].map(e => parseFloat(getComputedStyle(e).fontSize))"
    )
    assert min(browser.execute_script(sizes)) >= 12
    assert browser.execute_script("return document.querySelector('#overview').offsetTop") < 300
