import io
import json
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.optimize
from scipy import sparse

from palmverify import InputError, Verdict
from palmverify.files import TextOptions, read_log
from palmverify.log_auditing import audit_log
from tests.files.writers import cell_array, save_mat73

K = 5 * np.arange(12)
F = 3 + 100 * 0.5 ** np.arange(12)
STEPS = 2 * 0.75 ** np.arange(12)
TRIPLES = list(zip(K.tolist(), F.tolist(), STEPS.tolist(), strict=True))


def lines(template, header=None, rows=slice(None)):
    body = "".join(template.format(k=k, f=f, s=s, t=k / 7, v=f + 1) + "\n" for k, f, s in TRIPLES[rows])
    return body if header is None else f"{header}\n{body}"


HEADER, ROW = "iter      objective   step norm", "{k:4d} {f:14.8e} {s:11.4e}"
BANNER = "MySolver 2.1, built 2024-03-01\nn = 40, m = 3\nx0 =\n  0.5 0.25\n" + "=" * 30 + "\n"
FOOTER = "-" * 30 + "\n55 iterations in 0.3 s\nFinal objective: 3.05\nx =\n 0.125\n 7\n"
WITH_STEPS = {
    "banner and footer": BANNER + lines(ROW, HEADER) + FOOTER,
    "header again": lines(ROW, HEADER, slice(6)) + "\n" + lines(ROW, HEADER, slice(6, None)),
    "remarks between": lines(ROW, HEADER).replace("\n  30", "\nrestart: objective increased\n  30"),
    "iterates between": lines(ROW + "\n  x = \n 0.5 0.25 0.5", HEADER),
    "two-word names": lines("{k} {t:.2f} {f:.9g} {s:.6g}", "Iter  CPU time  Objective  Step norm"),
    "single spaces": lines("{k} {t:.2f} {f:.9g} {s:.6g}", "Iter CPU time Objective Step norm"),
    "unusual names, aligned": lines(
        "{k:4d} {t:8.2f} {f:14.8e} {s:11.4e}", "iter  my own       objective   step_norm"
    ),
    "units": lines("{k} {t:.2f}s {f:.9g} {s:.6g}", "k time (s) obj step_norm\n- [s] - -"),
    "a blank column": lines("{k:4d}       {f:14.8e} {s:11.4e}", "iter  cuts      objective   step norm"),
    "names on two lines": lines(ROW, " " * 24 + "Norm of\nIter           f(x)        step"),
    "flags": lines("{k:4d}r {f:14.8e}* {s:11.4e}h", HEADER),
    "a status": lines(ROW + "  contract inside", HEADER + "  Procedure"),
    "a word in each row": lines("{k} ok {f:.9g} {s:.6g}", "it status cost step_norm"),
    "Markdown": lines("| {k} | {f} | {s} |", "| iter | f(x) | step norm |\n|---|:---:|---|"),
    "box": lines("│ {k} │ {f} │ {s} │", "┏━━━━┓\n┃ iter ┃ loss ┃ step norm ┃\n┡━━━━┩") + "└────┘\n",
    "one bar": lines("{k:4d}| {f:.8e} {s:.4e}", "iter | obj | step norm"),
    "tabs as padding": lines("{k}\t{f}\t{s}\t{t}", "iter\t\tobj\t\tstep_norm\ttime"),
    "colours": lines("\x1b[32m" + ROW + "\x1b[0m", HEADER),
    "a logger": "".join(
        f"2024-03-01 10:00:0{i % 9},123 - INFO - {x}\n" for i, x in enumerate(lines(ROW, HEADER).splitlines())
    ),
    "R": lines('"r{k}" {k} {f} {s}', '"iter" "obj" "step_norm"'),
    "CSV in a console": BANNER + lines("{k},{f},{s}", "it,cost,step_norm") + "Done, at last, thank you, bye",
    "colon": BANNER + lines("iter {k}: obj = {f:.8e}, step norm = {s:.4e}") + "Stopped at iter 55, obj = 3",
    "equals": lines("k={k},F(x)={f},step_norm={s},time={t:.1f}s"),
    "no signs": lines("[INFO] Iteration {k}/55  cost {f}  step-norm {s}"),
    "brackets": lines("[{k}]\ttrain-loss:{f}\tval-loss:{v}\tstep_norm:{s}"),
    "tensors": lines("Epoch [{k}/55] | Loss: tensor({f}, grad_fn=<Sum>) | step_norm: np.float64({s})"),
    "several lines each": lines("Iteration {k}\n  objective: {f}\n  step norm: {s}\n"),
    "inner iterations": lines("iter {k}: obj {f} step_norm {s}\n  inner 1: obj {v}\n  inner 2: obj {v}"),
    "dictionaries": lines("{{'loss': {f}, 'step_norm': {s}, 'epoch': {k}}}"),
    "JSON Lines": '{"config": {"lr": 1}}\n'
    + lines('{{"step": {k}, "train": {{"loss": {f}}}, "step_norm": {s}}}\n{{"step": {k}, "val_loss": {v}}}'),
    "JSON lists": json.dumps({"iter": K.tolist(), "loss": F.tolist(), "step_norm": STEPS.tolist()}, indent=1),
    "JSON records": json.dumps({"log": [{"k": k, "obj": f, "step_norm": s} for k, f, s in TRIPLES]}),
    "sparse export": lines("0,{k},,{v},\n0,{k},{f},,{s}", "epoch,step,train_loss,val_loss,step_norm"),
    "thinned export": lines("{k},{f},{s},0.1\n{k}.5,,,0.1", "_step,train/loss,step_norm,lr"),
}
WITHOUT_STEPS = {
    "TensorBoard": lines("1709287200.5,{k},{f}", "Wall time,Step,Value"),
    "no header": lines("{k} {f}"),
    "no header, commas": lines("{k},{f}"),
    "a title": lines("{k} {f}", "Run 7"),
    "a step size": lines("{k} {s} {f}", "iter step obj"),
    "a norm in bars": lines("{k:4d} {s:11.4e} {f:14.8e}", "iter       ||d||      objective"),
    "parts of a sum": lines("{k} {s} {t} {f}", "Itn f g J=f+eps*g"),
    "a capital for the sum": lines("{k},{s},{t},{f}", "k,f,g,F"),
    "a formula": lines("{k:4d} {f:14.8e} {s:14.4e}", "   k         F(x^k)  ||x^k - x*||"),
    "a sentence": lines("The objective at iteration {k} is {f}"),
    "a full stop": lines("Iteration {k}, inertia {f}."),
    "an index": lines("F({k}) = {f}"),
    "an indexed iterate": lines("f(x_{k}) = {f}"),
    "a raised index": lines("F(x^({k})) = {f}"),
    "a count with its limit": lines("{k:3d}/55 {f:14.8e} {s:10.3e}", "  iter      objective   residual"),
    "a possessive": lines("[{k}]\ttraining's loss: {f}\tvalid_1's loss: {v}"),
    "pandas": pd.DataFrame({"iter": K, "time": K / 7, "obj": F}).to_string(float_format="%.9f".__mod__),
    "pandas, by its index": pd.DataFrame({"time": K / 7, "obj": F}, pd.Index(K, name="iter")).to_string(
        float_format="%.9f".__mod__
    ),
    "a footer like a row": lines("epoch={k} loss={f}") + "time 3.2\n",
    "Keras": lines("Epoch {k}/55\n32/32 [======] - 0s 2ms/step - loss: {f} - val_loss: {v}"),
    "a change": lines("{k:4d} {s:11.4e} {f:14.8e}", "iter  Cost change      Cost"),
}
BARE = {
    "column": lines("{f}"),
    "column under a name": lines("{f}", "loss") + "Done.\n",
    "decimal commas": lines("{f}", "loss").replace(".", ","),
    "row": " ".join(map(str, F)),
    "row with commas": ",".join(map(str, F)) + "\n",
    "list": f"history = {list(F)}",
    "NumPy": np.array_repr(F, precision=12),
    "MATLAB": ("h =\n Columns 1 through 8\n" + "{} " * 8 + "\n Columns 9 through 12\n" + "{} " * 4).format(
        *F
    ),
    "R's vector": ("[1] " + "{} " * 7 + "\n[8] " + "{} " * 5).format(*F),
    "R's print": lines("[1] {f}"),
    "fractions of an epoch": lines("{{'loss': {f}, 'epoch': {t}}}"),
    "a Series": pd.Series(F).to_csv(),
    "no counter": lines("loss: {f}"),
    "no column that counts": lines("{s},{f}", "step,loss"),
}


@pytest.mark.parametrize("form", WITH_STEPS | WITHOUT_STEPS | BARE)
def test_every_layout_gives_the_logged_numbers(write, form):
    log = read_log(write((WITH_STEPS | WITHOUT_STEPS | BARE)[form]))
    np.testing.assert_array_equal(log.iterations, np.arange(12) if form in BARE else K)
    np.testing.assert_allclose(log.objective, F, rtol=1e-8)
    np.testing.assert_allclose(log.step_norms, STEPS if form in WITH_STEPS else np.nan, rtol=1e-4)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lines("{k} {t} {f} {s}", "Iter my own Objective Residual"), "5 words in line 1.*objective=NUMBER"),
        (lines("{k} {t} {f} {s}", "Iter Objective Residual"), "3 words in line 1.*objective=NUMBER"),
        (lines("{k},{f},{s}", "iter,cpu,objective,res"), "4 names.*objective=NUMBER"),
        (lines("{k} {f} {v}", "iter cost loss"), "both 'cost' and 'loss'.*objective=NAME"),
        (lines("iter {k}: l1 loss {f}, l2 loss {v}"), "both 'l1 loss' and 'l2 loss'"),
        (lines("{k} {v}", "iter val_loss"), "no column called objective"),
        (lines("{k} {f} {s}"), "3 columns and no header"),
        ("Objective history\n0 9.5\n1 4.5\n2 3.5\n", "only counts the rows"),
        (lines(ROW, HEADER) * 2, "line 15: iteration 0 follows 55"),
        (lines(ROW, HEADER) + lines("{k} {f}", "k cost"), "two logs, from line 2 and from line 15"),
        (lines("{f}") + "x =\n0.5\n0.25\n", "line 13 interrupts"),
        (lines("{k} {t} {f}", "k time obj") + "60 2.5\n", "line 14 has 2 cells"),
        (lines(ROW, HEADER) + "  60 **************  1.0000e-02\n", r"line 14: '\*+' is not a number"),
        (lines(ROW, HEADER) + "  60           oops  1.0000e-02\n", "line 14: 'oops'"),
        (lines(ROW, HEADER) + "  60 9.500", "line 14 is cut short"),
        (lines("iter {k}: obj = {f:.3e}") + "iter 60: obj = 9.500e-0", "line 13 is cut short"),
        (lines("iter {k}: obj = {f}k"), "line 1: '103.0k'"),
        (lines("{k},{f},{s}", "k,obj,lr") + "60,,0.1\n", "line 14 has no objective"),
        ("   1.0e+03 *\n\n" + lines("{f}"), "common factor"),
        (lines("{f}").replace(".", ","), "--decimal ,"),
        (lines('{{"loss": {f}}}') + '{"loss": 3.0', "line 13 is not JSON"),
        (lines("{k} {f} {s}", "k f g"), "no column called objective"),
        ("Nothing was logged.\n", "no table of numbers"),
    ],
    ids=lambda value: value[:30],
)
def test_doubt_is_named(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_log(write(content))


def test_the_named_option_settles_the_doubt(write):
    unmatched = write(lines("{k} {t} {f} {s}", "Iter my own Objective Residual"))
    np.testing.assert_array_equal(read_log(unmatched, {"objective": "3"}).objective, F)
    rivals = write(lines("iter {k}: cost {v} loss {f}"))
    np.testing.assert_array_equal(read_log(rivals, {"objective": "loss"}).objective, F)
    commas = write(lines("{f}").replace(".", ","))
    np.testing.assert_array_equal(read_log(commas, text=TextOptions(decimal=",")).objective, F)
    assert len(read_log(write(lines("1,{f}", "epoch,loss")), {"iteration": "none"}).objective) == 12


@pytest.mark.parametrize("spelling", ["nan", "-nan(ind)", "NaN32", "1.#INF", "-1.#IND00", "Inf"])
@pytest.mark.parametrize("row", ["{k} {f}", "iter {k}: obj = {f}"])
def test_a_run_that_broke_is_not_skipped_as_prose(write, row, spelling):
    report = audit_log(read_log(write(lines(row) + row.format(k=60, f=spelling) + "\n")))
    assert (report.causes[0].kind, report.causes[0].iteration) == ("nonfinite", 60)


def test_numbers_that_touch_are_parted(write):
    log = read_log(write("iter objective\n   0 1.00e+00\n   1r-2.00e+00\n   2-3.0f-1\n"))
    assert (log.iterations.tolist(), log.objective.tolist()) == ([0, 1, 2], [1, -2, -0.3])


RNG = np.random.default_rng(0)
A, B = RNG.normal(size=(12, 6)), RNG.normal(size=12)
P, Q = sparse.csc_matrix(np.triu(A.T @ A)), -A.T @ B
ROWS, BOUNDS = sparse.csc_matrix(np.eye(6)), np.full(6, 0.05)


def osqp():
    import osqp

    solver = osqp.OSQP()
    solver.setup(
        P,
        Q,
        ROWS,
        -np.inf * BOUNDS,
        BOUNDS,
        rho=1e-3,
        adaptive_rho=False,
        max_iter=900,
        eps_abs=1e-12,
        eps_rel=0,
    )
    info = solver.solve().info
    return info.iter, info.obj_val


def scs():
    import scs

    info = scs.solve({"P": P, "A": ROWS, "b": BOUNDS, "c": Q}, {"l": 6})["info"]
    return info["iter"], info["pobj"]


def clarabel():
    import clarabel

    cones = [clarabel.NonnegativeConeT(6)]
    solution = clarabel.DefaultSolver(P, Q, ROWS, BOUNDS, cones, clarabel.DefaultSettings()).solve()
    return solution.iterations, solution.obj_val


def least_squares():
    result = scipy.optimize.least_squares(lambda x: np.tanh(A @ x) - B, np.zeros(6), verbose=2)
    return result.njev - 1, result.cost


def trust_region():
    options = {"verbose": 2, "maxiter": 12}
    result = scipy.optimize.minimize(scipy.optimize.rosen, [-1, 1], method="trust-constr", options=options)
    return result.nit, result.fun


def evolution():
    result = scipy.optimize.differential_evolution(
        scipy.optimize.rosen, [(-2, 2)] * 2, maxiter=5, disp=True, polish=False, seed=0
    )
    return result.nit, result.fun


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("solver", [osqp, scs, clarabel, least_squares, trust_region, evolution])
def test_the_console_of_a_real_solver_ends_at_its_result(write, capfd, solver):
    iterations, objective = solver()
    log = read_log(write(capfd.readouterr().out))
    assert len(log.objective) > 1
    assert log.iterations[-1] == iterations
    assert abs(log.objective[-1] - objective) <= 1.01 * log.objective_error[-1] + 1e-16
    assert np.isfinite(log.step_norms[1:]).all() == (solver is least_squares)


FRAME = pd.DataFrame({"iter": K, "note": "a\nb", "loss": F, "step_norm": STEPS})
HISTORY = np.array([(k, f, s) for k, f, s in TRIPLES], [("k", "O"), ("obj", "O"), ("step_norm", "O")])
STORED = {
    "log.parquet": lambda path: FRAME.set_index("iter").to_parquet(path),
    "log.xlsx": lambda path: FRAME.to_excel(path, index=False, startrow=2, startcol=1),
    "log.npz": lambda path: np.savez(path, time=K / 7, iters=K, fval=F, step_norms=STEPS[1:], x=np.ones(3)),
    "struct.mat": lambda path: scipy.io.savemat(path, {"out": {"k": K, "obj": F, "step_norm": STEPS}}),
    "struct array.mat": lambda path: scipy.io.savemat(path, {"history": HISTORY}),
    "cells.mat": lambda path: scipy.io.savemat(path, {"it": K, "cost": cell_array(F), "step_norm": STEPS}),
    "new.mat": lambda path: save_mat73(path, iter=K, obj=F, step_norm=STEPS, U=np.ones((2, 2, 12))),
}


@pytest.mark.parametrize("name", STORED)
def test_stored_logs(tmp_path, name):
    STORED[name](tmp_path / name)
    log = read_log(tmp_path / name)
    np.testing.assert_array_equal([log.iterations, log.objective], [K, F])
    np.testing.assert_allclose(log.step_norms[1:], STEPS[1:], rtol=1e-15)  # a workbook keeps 16 digits


def test_a_stored_vector_is_exact_and_its_unused_zeros_are_left_out(command, tmp_path):
    np.save(tmp_path / "h.npy", [-1.0, -3.0, -4.0, 0, 0])
    status, out, _ = command("audit", tmp_path / "h.npy")
    assert (status, "left out 2 more as unused zeros" in out) == (0, True)
    np.save(tmp_path / "h.npy", [9.0, 3.0, 3.04])
    assert command("audit", tmp_path / "h.npy").status == 1


def test_nan_at_the_end_of_a_stored_vector_is_a_doubt(command, tmp_path):
    np.save(tmp_path / "h.npy", [9.0, 3.0, 2.0, np.nan, np.nan])
    status, out, _ = command("audit", tmp_path / "h.npy")
    assert (status, "unused space, give --max-iterations 2)" in out) == (1, True)
    assert command("audit", tmp_path / "h.npy", "--max-iterations", 2).status == 0


def test_arrays_that_compete_or_are_iterates(command, tmp_path):
    np.savez(tmp_path / "two.npz", a=F, b=F[::-1], U=np.ones((12, 2, 2)))
    status, _, err = command("audit", tmp_path / "two.npz")
    assert (status, "--variable" in err, "--problem" in err) == (2, True, True)
    assert [command("audit", tmp_path / "two.npz", "--variable", name).status for name in "abU"] == [0, 1, 2]


def test_standard_input_and_the_account_of_what_was_read(command, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(WITH_STEPS["banner and footer"].encode())))
    status, out, _ = command("audit", "-")
    assert (status, out.splitlines()[0]) == (
        0,
        "standard input: 12 rows, iterations 0 to 55; objective from column 'objective', "
        "step norm from column 'step norm', iteration from column 'iter'; 11 lines skipped",
    )


def test_the_shortest_digits_of_float32_show_its_rounding(write):
    values = np.float32(1.6 + 17 * 0.9 ** np.arange(200))
    values[171::2] += 3 * np.spacing(values[171::2])
    check = audit_log(read_log(write("\n".join(map(str, values))))).checks[0]
    assert (check.verdict, "float32" in check.note) == (Verdict.HOLDS, True)
    values[180] *= 1.001
    assert audit_log(read_log(write("\n".join(map(str, values))))).checks[0].first_violation == 180


def test_a_constant_that_just_fails_is_told_from_the_largest(write):
    path = write("iter,obj,step_norm\n0,3.100000000000,\n1,1.100000000000,2.000000000000\n")
    note = audit_log(read_log(path), decrease_constant=1.0000001).checks[1].note
    assert "2.0000002 exceeds 2 " in note
    assert note.endswith("is 1.")
