"""The benchmarks' bookkeeping and their peers' answers. No test here depends on how long anything takes."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import scale, speed
from benchmarks.timing import Case, Reference, measure


def scripted(ours, theirs, **reference):
    """A case whose calls move a clock of its own by the given seconds, and the order of those calls."""
    now, calls = [0.0], []

    def costs(name, seconds):
        def call():
            calls.append(name)
            now[0] += seconds
            return seconds

        return call

    case = Case(
        "case", costs("ours", ours), [Reference("other", call=costs("other", theirs), **reference)], 2
    )
    return case, lambda: now[0], calls


@pytest.mark.parametrize(
    ("ours", "kind", "target", "ratio", "verdict"),
    [
        (5, "floor", 1.3, 1.25, "met"),
        (6, "floor", 1.3, 1.5, "missed"),
        (1, "peer", 3.5, 4, "met"),
        (2, "peer", 3.5, 2, "missed"),
    ],
)
def test_calls_alternate_and_targets_are_judged_both_ways(ours, kind, target, ratio, verdict):
    case, clock, calls = scripted(ours, 4, kind=kind, target=target)
    result = measure(lambda: case, 3, clock)
    assert calls == ["ours", "other"] * 4
    assert result["seconds"]["samples"] == [ours / 2] * 3
    assert (result["references"][0]["ratio"], result["references"][0]["verdict"]) == (ratio, verdict)


def test_a_different_result_or_a_stand_in_never_meets_a_target():
    case, clock, _ = scripted(1, 9, kind="peer", target=2, gap=lambda a, b: abs(a - b))
    assert measure(lambda: case, 1, clock)["references"][0]["verdict"] == "results differ"
    case, clock, _ = scripted(1, 9, kind="peer", target=2)
    assert measure(lambda: replace(case, real_data=False), 1, clock)["references"][0]["verdict"] == "no data"


def test_the_peers_reach_our_results_on_the_stand_ins(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PALMVERIFY_DATA", str(tmp_path))
    cases, path = (
        ["palm", "titan", "classic", "plain-nmf", "completion", "transport-36"],
        tmp_path / "out.json",
    )
    assert speed.main([*cases, "--rounds", "1", "--json", str(path)]) == 0
    results = json.loads(path.read_text())["cases"]
    assert [result["name"] for result in results] == cases
    assert all(result["references"][-1]["gap"] is not None for result in results)
    assert "| PALM sweep, CBCL, rank 25 (stand-in) |" in capsys.readouterr().out


def test_an_unknown_case_is_refused_with_the_choices(capsys):
    with pytest.raises(SystemExit, match="2"):
        speed.main(["palms"])
    assert "transport-200" in capsys.readouterr().err


def test_scale_sees_memory_that_grows_too_fast(tmp_path, monkeypatch, capsys):
    square = scale.Growth("Square", lambda n: lambda: np.ones((n, n)), (100, 1000), 1)
    monkeypatch.setattr(scale, "GROWTHS", {"square": square})
    monkeypatch.setattr(scale, "NETFLIX", {"users": 50, "items": 40, "each": 20})
    scale.main(["--rounds", "1", "--json", str(tmp_path / "out.json")])
    grown, largest = json.loads((tmp_path / "out.json").read_text())["cases"]
    assert grown["memory_growth"] == pytest.approx(100, rel=0.1)
    assert (grown["verdict"], largest["sweeps"]) == ("missed", 5)
    assert "0.001 million ratings" in capsys.readouterr().out
