import json

import numpy as np
import pytest

from palmverify import InputError, Verdict
from palmverify.files import read_log
from palmverify.log_auditing import audit_log

# Gradient descent on x²/2 with step 0.1: each decrease is 19 times half the squared step.
K = np.arange(120)
X = 5 * 0.9**K
F, STEPS = X**2 / 2, np.r_[np.nan, -np.diff(X)]


def log_text(objective=F, steps=STEPS, style="%.12e", iterations=K):
    rows = [f"{k},{style % f},{style % s}" for k, f, s in zip(iterations, objective, steps, strict=True)]
    return "\n".join(["iteration,objective,step_norm", *rows, ""])


@pytest.fixture
def audited(write):
    return lambda text, **settings: audit_log(read_log(write(text)), **settings)


CLEAN = log_text()
FORMS = {
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "Fortran": CLEAN.replace("e+", "D+").replace("e-", "D-").replace(",", "   "),
    "title and empty rows": "Run 7 of my solver\nSeed,3\n\n" + CLEAN.replace("\n", "\r\n\r\n"),
    "letter case": CLEAN.upper().replace("STEP_NORM", " Step Norm "),
    "numpy.savetxt": "# " + CLEAN.replace(",", " "),
    "no step at the start": CLEAN.replace(",nan", ""),
    "dashes for units": CLEAN.replace("norm\n", "norm\n-,-,-\n"),
    "steps that leave a row": log_text(steps=np.roll(STEPS, -1)),
    "header printed again": CLEAN.replace("\n50,", "\niteration,objective,step_norm\n50,"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(write, form):
    clean, read = read_log(write(CLEAN, "clean.csv")), read_log(write(FORMS[form]))
    np.testing.assert_equal(vars(read), vars(clean))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("k,H\n0,2\n1,1\n", "columns are k, H.*--columns objective=NAME"),
        ("iteration,objective\n0,2\n1,1\n0,3\n", "line 4: iteration 0 follows 1"),
        ("iteration,objective\n0,2\n1,\n", "line 3 has no objective"),
        ("iteration,objective,step_norm\n0,9e-3,\n1,5e-3,2\n2,3.9", "line 4 is cut short"),
        ("iteration,objective\n0.5,2\n", "whole number"),
        ("iteration,objective,step_norm\n0,oops,\n1,2,1\n2,1,1\n", "line 2: 'oops'"),
        ("iteration,objective,step_norm\n0,2,0\n1,1,-1\n", "negative"),
        ("iteration,objective,Objective \n0,2,0\n".lower(), "more than one"),
    ],
)
def test_doubt_is_named(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_log(write(content))


@pytest.mark.parametrize("style", ["%.17g", "%.6g", "%.2e", "%.4f"])
def test_the_constant_and_the_rate_at_any_number_of_digits(audited, style):
    report = audited(log_text(style=style))
    assert report.ok
    assert [check.verdict for check in report.checks] == [Verdict.HOLDS, Verdict.INCONCLUSIVE]
    assert 19 <= report.checks[1].values["decrease_constant"] <= 19.5
    assert report.rate.factor == pytest.approx(0.9, abs=0.003)
    assert audited(log_text(style=style), decrease_constant=19).checks[1].verdict is Verdict.HOLDS
    assert audited(log_text(style=style), decrease_constant=20).checks[1].verdict is Verdict.VIOLATED


def test_a_rise_counts_only_beyond_the_printed_digits(audited):
    assert audited("iteration,objective\n0,9\n1,2.5\n2,2.50001\n3,2.5\n").ok
    report = audited("iteration,objective\n0,9\n1,2.5\n2,2.50003\n3,2.5\n")
    assert (report.ok, report.checks[0].first_violation, report.causes[0].iteration) == (False, 2, 2)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e9)])
def test_rounding_noise_is_no_rise(audited, dtype, scale, shift):
    values = (scale * (1 + 1e4 * np.maximum(F, F[80])) / 1e4 + scale + shift).astype(dtype)
    values[81::2] = np.nextafter(values[81::2], dtype(np.inf))
    assert audited(log_text(values, style="%.17g")).checks[0].first_violation is None
    values[100] *= 1.001
    assert audited(log_text(values, style="%.17g")).checks[0].first_violation == 100


def test_a_flat_or_short_log_is_not_a_pass(audited):
    for rows in ("0,1.0\n", "0,1.0\n1,1.0\n2,1.0\n"):
        report = audited("iteration,objective\n" + rows)
        assert (report.ok, report.checks[0].verdict) == (False, Verdict.INCONCLUSIVE)


def test_infinity_is_a_fault_except_at_the_start(audited):
    assert audited(log_text(np.r_[np.inf, F[1:]])).ok
    for k in (0, 40):
        report = audited(log_text(np.where(k == K, np.nan, F)))
        assert (report.ok, report.causes[0].kind, report.causes[0].iteration) == (False, "nonfinite", k)


@pytest.mark.parametrize("rows", [slice(None), slice(0, None, 3), slice(1, None, 3), slice(30, None)])
def test_rates_are_per_iteration_in_a_thinned_log(audited, rows):
    with_steps = audited(log_text(F[rows], STEPS[rows], iterations=K[rows]))
    without = audited(log_text(7 + F[rows], np.nan * K[rows], iterations=K[rows]))
    assert with_steps.rate.factor == pytest.approx(0.9, abs=1e-3)
    assert without.rate.factor == pytest.approx(0.81, abs=1e-3)


def test_a_sublinear_rate(audited):
    k = np.arange(10, 5000, 10)
    assert audited(log_text(1 / k, k**-1.5, iterations=k)).rate.exponent == pytest.approx(1.5, abs=0.02)


def test_the_command(command, write, tmp_path):
    path = write(CLEAN.replace("objective,step_norm", "F,dx"))
    status, out, _ = command("audit", path, "--columns", "objective=F,step_norm=3", "--json")
    result = json.loads(out)
    assert (status, result["format"], result["ok"], result["causes"]) == (0, 1, True, [])
    assert result["rate"]["factor"] == pytest.approx(0.9)
    status, out, _ = command("audit", write(log_text(F[::-1])), "--html", tmp_path / "report.html")
    assert status == 1
    assert "violated" in out
    assert "violated" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("first", "last"), [(0, "3,nan,nan"), (7, "3,nan,nan"), (0, "3,3,")])
def test_steps_stay_in_their_rows_if_the_last_is_lost(write, first, last):
    log = read_log(write(f"iteration,objective,step_norm\n0,9,{first}\n1,5,2\n2,4,1\n{last}\n"))
    np.testing.assert_array_equal(log.step_norms[1:], [2, 1, np.nan])


def test_a_stated_constant_is_never_left_unchecked(command, write):
    path = write(CLEAN.replace("step_norm", "dx"))
    assert "with no step norms" in command("audit", path).out
    status, _, err = command("audit", path, "--decrease-constant", 1000)
    assert (status, "--columns step_norm=NAME" in err) == (2, True)
    assert command("audit", path, "--decrease-constant", 1000, "--columns", "step_norm=dx").status == 1
