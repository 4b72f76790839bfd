"""Two promises to the users of each release: their code still runs, and their files still open whole."""

import inspect
import json
import pkgutil
import shutil
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import palmverify as pv
from palmverify.reproductions.execution.cache import Cache
from tests.released import record

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/names.jsonl"))


def label(path):
    return str(path.relative_to(HERE))


def each(pattern):
    return pytest.mark.parametrize("path", sorted(HERE.glob(f"*/{pattern}")), ids=label)


def test_the_first_release_is_on_record_with_every_kind_of_file():
    names = {path.name for path in (HERE / "0.1.0").iterdir()}
    assert names >= {"names.jsonl", "modules.txt", "options.txt", "palm-run.npz", *record.WRITTEN.values()}
    assert any(name.endswith(".palmverify-job") for name in names)


@each("modules.txt")
def test_every_module_imports(path):
    lost = []
    for name in path.read_text().split():
        try:
            import_module(name)
        except ImportError as error:
            lost.append(f"{name}: {error}")
    assert lost == []


@each("options.txt")
def test_every_option_is_taken(path):
    assert set(path.read_text().splitlines()) - set(record.options()) == set()


def broken_uses(old, thing):
    """The ways to use a released name that `thing` does not allow."""
    fields = getattr(thing, "__dataclass_fields__", ())
    new = record.usage(thing)
    yield from (
        f"lacks .{m}" for m in old["members"] if not (hasattr(thing, m) or m in (*fields, *new["members"]))
    )
    if new["positional"][: len(old["positional"])] != old["positional"]:
        yield f"takes {new['positional']} by position"
    if old["positional"] or old["keywords"] or new["required"]:
        for names in (old["required"], old["positional"] + old["keywords"]):
            try:
                inspect.signature(thing).bind(**dict.fromkeys(names))
            except TypeError as error:
                yield str(error)


@each("names.jsonl")
def test_every_public_name_can_be_used_as_before(path):
    broken = []
    for old in map(json.loads, path.read_text().splitlines()):
        try:
            broken += [f"{old['name']} {use}" for use in broken_uses(old, pkgutil.resolve_name(old["name"]))]
        except (ImportError, AttributeError):
            broken.append(f"{old['name']} is gone")
    assert broken == []


@pytest.mark.parametrize("new", [lambda b, a=1: 0, lambda a, c=1: 0, lambda a, b: 0, lambda a, b=1, *, c: 0])
def test_a_changed_call_is_noticed(new):
    old = record.usage(lambda a, b=1: 0)
    assert list(broken_uses(old, new))
    assert not list(broken_uses(old, lambda a, b=2, c=3, *, d=4: 0))


def assert_holds(loaded, stored, archive):
    """Whether an object has all that a node of `palmverify.json` describes."""
    match stored:
        case list():
            for item, part in zip(loaded, stored, strict=True):
                assert_holds(item, part, archive)
        case {"array": name}:
            np.testing.assert_array_equal(loaded, archive[name], strict=True)
        case {"float": text}:
            np.testing.assert_equal(loaded, float(text))
        case {"items": pairs}:
            assert_holds(loaded.items(), pairs, archive)
        case {"type": kind, "fields": fields}:
            assert type(loaded).__name__ == kind.rpartition(".")[2]
            for name in fields.keys() - {"problem"}:
                assert_holds(getattr(loaded, name), fields[name], archive)
        case {"value": value} | {"default": value} | value:
            assert loaded == value


@each("*-r*.npz")
def test_a_run_or_a_report_opens_whole(path):
    with np.load(path) as archive:
        assert_holds(pv.load(path), json.loads(archive["palmverify.json"])["content"], archive)


@each("*-run.npz")
def test_a_run_passes_a_new_audit(path):
    assert pv.audit(pv.load(path, record.problem())).ok


@each("*-report.npz")
def test_a_report_keeps_its_verdict_and_can_be_shown_and_saved(path, tmp_path):
    report = pv.load(path)
    verdicts = {"titan": "holds", "inexact": "outside_hypotheses", "violated": "violated"}
    assert report.verdict == verdicts[path.name.partition("-")[0]]
    assert all(check.name in str(report) for check in report.checks)
    pv.save(report, tmp_path / "again.npz")
    assert pv.load(tmp_path / "again.npz").to_dict() == report.to_dict()


@each("factors.*")
def test_factors_open_as_matrices(path):
    stored = arrays(path)
    for name in "UV":
        np.testing.assert_array_equal(pv.files.read_matrix(path, name), stored[name])


@each("*.palmverify-job")
def test_a_finished_job_is_read_from_the_cache(path, tmp_path):
    shutil.copy(path, tmp_path)
    finished = Cache(tmp_path).read(path.stem)
    assert finished.seconds > 0
    assert finished.value is not None


def arrays(path):
    if path.suffix == ".mat":
        return {name: x for name, x in scipy.io.loadmat(path).items() if not name.startswith("__")}
    with np.load(path) as archive:
        return dict(archive)


def outline(value, place=""):
    """Each place in a result, with each kind of value that stands there."""
    if isinstance(value, Mapping):
        # The keys of these are the names of packages, of data sets and of inequalities.
        items = () if place.endswith((".packages", ".data", ".slacks")) else value.items()
        return {(place, "object")}.union(*(outline(item, f"{place}.{key}") for key, item in items))
    if isinstance(value, list):
        return {(place, "list")}.union(*(outline(item, f"{place}[]") for item in value))
    if isinstance(value, np.ndarray):
        return {(place, f"{value.dtype.kind} {value.shape}")}
    return {(place, "float" if type(value) is int else type(value).__name__)}


def lost_places(old, new):
    """What a reader of `old` would miss in `new`. Any value may be null, and then has no parts."""
    present = outline(new)
    places = {place for place, _ in present}
    null = tuple(f"{place}." for place in places - {place for place, kind in present if kind != "NoneType"})
    return {
        (place, kind)
        for place, kind in outline(old) - present
        if not f"{place}.".startswith(null) and not (kind == "NoneType" and place in places)
    }


@pytest.mark.parametrize("rows", [[{"value": 1.0}], [{"x": "1"}], [], [{"x": None}, {"x": [1]}]])
def test_a_changed_result_is_noticed(rows):
    assert lost_places({"rows": [{"x": 1.5}]}, {"rows": rows})
    assert not lost_places({"rows": [{"x": 1.5}]}, {"rows": [{"x": 2, "y": 0}], "more": True})


@pytest.mark.parametrize("name", record.COMMANDS)
def test_a_command_only_adds_to_what_it_wrote(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PALMVERIFY_DATA", str(tmp_path / "no data"))
    printed = record.run_command(name)
    files = [record.WRITTEN[name]] if name in record.WRITTEN else []
    if "--json" in record.COMMANDS[name]:
        files.append(f"{name}.json")
        Path(files[-1]).write_text(printed)
    for release in RELEASES:
        for file in files:
            read = (lambda path: json.loads(path.read_text())) if file.endswith(".json") else arrays
            old, new = read(release / file), read(tmp_path / file)
            assert old["format"] == new["format"]
            assert lost_places(old, new) == set(), file
