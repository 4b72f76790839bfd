"""What `audit` takes in and what it gives back."""

import json
import weakref
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

import palmverify as pv
from tests.problems import audited, iterates, nmf, quadratic, updates


@pytest.mark.parametrize("method", [pv.PALM(), pv.TITAN()], ids=["palm", "titan"])
@pytest.mark.parametrize("moduli", [1.0, None])
@pytest.mark.parametrize("options", [{"scale": 1e-8}, {"scale": 1e8}, {"shift": 1e9}], ids=str)
def test_scale_and_shift_give_no_false_violation(method, moduli, options):
    report = audited(*nmf(moduli=moduli, **options), method, 60)
    assert report.ok, str(report)


@pytest.mark.parametrize("method", [pv.PALM(), pv.TITAN(), pv.ASAP()], ids=["palm", "titan", "asap"])
@pytest.mark.parametrize("excess", [1e-12, 1e-6, 1e-4, 0.1])
def test_a_start_just_outside_its_set_gives_no_false_violation(method, excess):
    # f pulls the first block outward, so its projection raises f.
    blocks = [pv.Block(lambda z, i=i: z[i] - (5, 0.5)[i], 1.0, pv.terms.Box(0, 1)) for i in (0, 1)]
    problem = pv.Problem(lambda z: np.sum((z[0] - 5) ** 2 + (z[1] - 0.5) ** 2) / 2, blocks)
    report = audited(problem, (np.array([1 + excess]), np.zeros(1)), method)
    assert report.ok, str(report)


def test_a_block_at_zero_in_a_tiny_problem_gives_no_false_violation():
    # f bends twice within 1e-10 of the start, which is the solution and whose own size tells nothing.
    scale, bends, weights = 1e-11, np.array([1.0, -9.0]), np.array([1.0, 0.2])
    term = pv.terms.NonNegative()
    block = pv.Block(lambda z: np.atleast_1d(weights @ expit(z[0] / scale - bends)), 0.3 / scale, term)
    problem = pv.Problem(lambda z: scale * weights @ np.logaddexp(0, z[0] / scale - bends), [block])
    report = audited(problem, (np.zeros(1),), pv.PALM())
    assert report.verdict == "inconclusive", str(report)


def test_a_trace_refuses_an_order_that_is_none():
    with pytest.raises(pv.InputError, match=r"not one of palmverify\.orders"):
        pv.Trace(quadratic()[0], [], pv.PALM(order=3))


def test_rounding_that_f_hides_gives_no_false_violation():
    problem, start = quadratic()
    hidden = replace(problem, f=lambda z: (problem.f(z) + 1e9) - 1e9)
    report = audited(hidden, start, pv.PALM(), 200)
    assert report.ok, str(report)


@pytest.mark.parametrize("moduli", [1.0, None])
def test_an_exact_fit_continued_long_after_convergence(moduli):
    rng = np.random.default_rng(0)
    A, x = rng.standard_normal((12, 4)), rng.standard_normal(4)
    gram, b = A.T @ A, A @ x
    block = pv.Block(lambda z: gram @ z[0] - A.T @ b, moduli and np.linalg.norm(gram, 2))
    problem = pv.Problem(lambda z: 0.5 * z[0] @ gram @ z[0] - b @ A @ z[0] + 0.5 * b @ b, [block])
    run = pv.solve(problem, (np.zeros(4),), pv.PALM(), 600, 0)
    np.testing.assert_allclose(run.z[0], x, atol=1e-12)
    assert pv.audit(run).ok


def test_a_float32_trace_gets_a_float32_allowance():
    problem, start = nmf()
    narrow = [tuple(x.astype(np.float32) for x in z) for z in iterates(problem, start, pv.PALM(), 60)]
    assert pv.audit(pv.Trace(problem, narrow, pv.PALM())).ok
    widened = [tuple(x.astype(float) for x in z) for z in narrow]
    assert not pv.audit(pv.Trace(problem, widened, pv.PALM())).ok
    assert pv.audit(pv.Trace(problem, widened, pv.PALM(), precision=np.float32)).ok


@pytest.mark.parametrize("length", [1, 6])
def test_a_run_that_does_nothing_passes_nothing(length):
    problem = pv.Problem(lambda z: 0.5 * np.sum((z[0] - 1) ** 2), [pv.Block(lambda z: z[0] - 1, 1.0)])
    for method in (pv.PALM(), pv.TITAN(), pv.ASAP()):
        report = pv.audit(pv.Trace(problem, [(np.ones(3),)] * length, method))
        assert {check.verdict for check in report.checks} == {"inconclusive"}, str(report)
        assert not report.ok


def test_any_minimiser_of_a_tie_is_accepted():
    block = pv.Block(lambda z: z[0] - 1, 1.0, pv.terms.Sparse(1))
    problem = pv.Problem(lambda z: 0.5 * np.sum((z[0] - 1) ** 2), [block])
    for kept in np.eye(3):
        assert pv.audit(pv.Trace(problem, [(np.zeros(3),), (kept / 2,)], pv.PALM(2))).ok
    assert not pv.audit(pv.Trace(problem, [(np.zeros(3),), (np.array([0.4, 0, 0]),)], pv.PALM(2))).ok


def test_backtracked_steps_are_inferred_from_the_iterates():
    problem, start = nmf(moduli=None)
    report = pv.audit(pv.Trace(problem, iterates(problem, start, pv.PALM()), pv.PALM()))
    assert report.ok, str(report)
    assert "50 steps were inferred" in report["update rule"].note


def test_a_step_that_backtracking_would_not_accept():
    trace = iterates(*quadratic(moduli=0.3), pv.PALM())
    problem, _ = quadratic()
    unstated = replace(problem, blocks=[replace(block, lipschitz=None) for block in problem.blocks])
    assert pv.audit(pv.Trace(unstated, trace, pv.PALM())).causes[0].kind == "step"


def test_updates_without_sweep_numbers_are_grouped():
    problem, start = nmf()
    method = pv.TITAN(order=pv.orders.Repeated([3, 2]))
    bare = (pv.Update(u.block, u.value) for u in updates(problem, start, method, 9))
    report = pv.audit(pv.Trace(problem, [start, *bare], method))
    assert (report.ok, report.iterations) == (True, 9)


def test_repeats_cannot_be_checked_from_one_iterate_a_sweep():
    problem, start = nmf()
    method = pv.PALM(order=pv.orders.Repeated(2))
    report = pv.audit(pv.Trace(problem, iterates(problem, start, method), method))
    assert report.verdict == "inconclusive"
    assert "Update" in report.checks[0].note


def test_a_generator_that_reuses_its_array_is_read_without_keeping_iterates():
    problem = pv.Problem(lambda z: 0.5 * np.sum(z[0] ** 2), [pv.Block(lambda z: z[0], 1.0)])
    alive, most = weakref.WeakValueDictionary(), []

    def f(z):
        alive[id(z[0])] = z[0]
        return problem.f(z)

    def solver():
        x = np.ones(3)
        for _ in range(500):
            most.append(len(alive))
            yield (x,)
            x *= 0.99

    assert pv.audit(pv.Trace(replace(problem, f=f), solver(), pv.PALM(100))).ok
    assert max(most) < 10


def test_nan_in_a_trace():
    problem, start = nmf()
    trace = iterates(problem, start, pv.PALM())
    trace[9][1][2, 3] = np.nan
    report = pv.audit(pv.Trace(problem, trace, pv.PALM()))
    cause = report.causes[0]
    assert (report.verdict, cause.kind, cause.block, cause.iteration) == ("violated", "nonfinite", 1, 9)
    assert "(2, 3)" in cause.message


def test_a_replay_that_ends_elsewhere_is_no_pass():
    data = np.ones(2)
    problem = pv.Problem(lambda z: 0.5 * np.sum((z[0] - data) ** 2), [pv.Block(lambda z: z[0] - data, 1.0)])
    run = pv.solve(problem, (np.zeros(2),))
    data += 1
    assert pv.audit(run)["replay"].verdict == "violated"


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ([], "empty"),
        ([pv.Update(0, np.zeros(4))], "start"),
        (["start", (np.zeros(4),)], "2 arrays"),
        (["start", (np.zeros(4), np.zeros(5))], r"block 1 of iterate 1 has shape \(5,\)"),
        (["start", pv.Update(2, np.zeros(4))], "block 2"),
        (["start", pv.Update(0, np.zeros(4)), "start"], "mixes"),
        (["start", (np.zeros(4) * 1j, np.zeros(4))], "complex"),
    ],
)
def test_a_bad_trace_names_its_fault(items, message):
    problem, start = quadratic()
    with pytest.raises(pv.InputError, match=message):
        pv.audit(pv.Trace(problem, [start if isinstance(item, str) else item for item in items], pv.PALM()))


def test_the_report_as_text_json_plot_and_page(tmp_path):
    label = "<b>=1+1 $x_1 $^"
    report = pv.audit(pv.solve(*nmf(moduli=0.5), pv.PALM(), 6), title=label)
    assert "lipschitz in block 0 at iteration 1" in str(report)
    assert json.loads(json.dumps(report.to_dict(), allow_nan=False))["causes"][0]["kind"] == "lipschitz"
    figure = report.plot(tmp_path / "plot.png", ["descent lemma"])
    assert label in figure.get_suptitle()
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    replace(report, checks=report.checks[:2]).to_html(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;=1+1" in page
    assert label not in page + report._repr_html_()
    assert page.count("data:image/png") == 2
