"""One quick use of each dependency that the readers' tests do not reach. `.ci/versions` runs these."""

import tomllib
from importlib.metadata import version
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from packaging.requirements import Requirement

import palmverify as pv
from palmverify.cli import main

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]


def status(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main(list(map(str, arguments)))
    return stopped.value.code


@pytest.mark.parametrize("requirement", [*map(Requirement, PROJECT["dependencies"])], ids=lambda r: r.name)
def test_each_dependency_has_a_lower_bound_that_the_installed_version_meets(requirement):
    assert ">=" in {bound.operator for bound in requirement.specifier}
    assert version(requirement.name) in requirement.specifier


@pytest.mark.parametrize("arguments", ["audit", "audit log.csv --unknown", "fit sparse-nmf m.csv --rank 0"])
def test_typer_and_click_agree_on_a_wrong_call(arguments, capsys):
    assert (status(*arguments.split()), "Usage" in capsys.readouterr().err) == (2, True)


def test_cvxpy_projects():
    X = cp.Variable((2, 2))
    region = pv.sets.CvxpySet(X, [cp.norm(X, "fro") <= 1, X >= 0, cp.sum(X, axis=0) <= 2])
    target, nearest = [[3, -1], [0, 4]], [[0.6, 0], [0, 0.8]]
    np.testing.assert_allclose(pv.project(region, target, 1e-6).point, nearest, atol=1e-3)
    np.testing.assert_allclose(pv.exact_projection(region, target).point, nearest, atol=1e-3)


def test_numba_compiles():
    assert pv.terms.Sparse(1).prox(np.array([1.0, -2.0]), 1.0).tolist() == [0, -2]


def test_a_lemma_is_checked(capsys):
    assert (status("claims", "palm/lemma-3.2", "--smoke"), "3.2" in capsys.readouterr().out) == (0, True)
