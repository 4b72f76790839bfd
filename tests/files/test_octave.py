"""Files that real Octave writes and reads."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import palmverify as pv
from palmverify.files import read_iterates, read_log, read_matrix
from palmverify.log_auditing import audit_log

pytestmark = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")

MANUAL = Path(__file__).parents[2] / "docs" / "command-line.md"
RNG = np.random.default_rng(0)
M, U0, V0 = RNG.random((7, 5)), RNG.random((7, 3)), RNG.random((3, 5))
PROBLEM = pv.Problem(
    lambda z: 0.5 * np.sum((z[0] @ z[1] - M) ** 2),
    [
        pv.Block(lambda z: (z[0] @ z[1] - M) @ z[1].T, lambda z: np.linalg.norm(z[1], 2) ** 2),
        pv.Block(lambda z: z[0].T @ (z[0] @ z[1] - M), lambda z: np.linalg.norm(z[0], 2) ** 2),
    ],
)
SOLVER = """
load start.mat
function [U, V] = palm(U, V, M)
  U = U - (U * V - M) * V' / (1.1 * norm(V)^2);  V = V - U' * (U * V - M) / (1.1 * norm(U)^2);
end
sweep = @(U, V) palm(U, V, M);  objective = @(U, V) norm(U * V - M, 'fro')^2 / 2;
"""
# Each builds `s` from the first six iterates; its fields become the variables of a file.
LAYOUTS = {
    "cells": "s.Us = Us; s.Vs = Vs;",
    "stacks": "s.U = cat(3, Us{:}); s.V = cat(3, Vs{:});",
    "struct": "s.out.Us = Us; s.out.Vs = Vs; s.out.name = '# name: x'; s.out.obj = 1:6;",
    "structs_in_structs": "s.out.path.U = cat(3, Us{:}); s.out.path.V = cat(3, Vs{:}); s.out.tol = 1e-6;",
    "struct_array": "s.h = struct('U', Us, 'V', Vs, 'time', 0.1, 'note', 'ok');",
    "cells_of_structs": "s.h = num2cell(struct('U', Us, 'V', Vs));",
    "cells_by_iterate": "s.Z = num2cell([Us; Vs], 1);",
    "cells_by_block": "s.Z = {Us, Vs};",
    "table": "s.C = [Us; Vs]';",
    "transposed_table": "s.C = [Us; Vs];",
    "reserved_table": "s.C = cell(9, 2); s.C(1:6, :) = [Us; Vs]';",
    "reserved_cells": "s.Us = [Us, cell(1, 3)]; s.Vs = [Vs, cell(1, 3)];",
    "reserved_zeros": "s.U = cat(3, Us{:}, zeros(7, 3, 4)); s.V = cat(3, Vs{:}, zeros(3, 5, 4));",
    "flat_columns": "s.U = reshape([Us{:}], [], 6); s.V = reshape([Vs{:}], [], 6);",
    "flat_rows": "s.U = reshape([Us{:}], [], 6)'; s.V = reshape([Vs{:}], [], 6)';",
    "sparse_cells": "s.Us = cellfun(@sparse, Us, 'UniformOutput', false); s.Vs = Vs;",
    "numbered": "for k = 1:6, s.(sprintf('U%d', k)) = Us{k}; s.(sprintf('V%d', k)) = Vs{k}; end",
    "workspace": "s.M = M; s.Us = Us; s.Vs = Vs; s.options.start = U; s.tags = {'a', 'b'}; s.none = [];",
}
FORMATS = ["v7", "text", "hdf5"]
MATRICES = """
s = struct('dense', [1 2 3; 4 NA 6.5], 'thin', sparse([1 2], [2 3], [1.5 2]), 'mask', [1 2; 3 4] > 2, ...
           'bytes', uint8([1 2; 3 250]), 'diagonal', 2 * eye(2, 3), 'narrow', single([1 2; 3 4.5]));
s.xs = {[0; 0], [1; 2i], [3 + 1i; 4]};
"""


def octave(script, folder):
    (folder / "script.m").write_text(script, encoding="utf-8")
    command = ["octave-cli", "--norc", "--no-history", "--quiet", "script.m"]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def saved(name):
    return "".join(f"save('-{kind}', '{name}.{kind}', '-struct', 's');\n" for kind in FORMATS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("octave")
    scipy.io.savemat(folder / "start.mat", {"M": M, "U": U0, "V": V0})
    (snippet,) = re.findall(r"```matlab\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    script = f"{SOLVER}{snippet}assert(log(1) == 0);\nUs = Us(1:6); Vs = Vs(1:6);\n"
    script += "".join(f"clear s; {code}\n{saved(name)}" for name, code in LAYOUTS.items())
    script += (
        f"save('-text', 'handles.text', 'objective', 'Us', 'sweep', 'Vs');\n{MATRICES}{saved('matrices')}"
    )
    octave(script, folder)
    return folder


@pytest.fixture(scope="module")
def iterates(folder):
    stored = scipy.io.loadmat(folder / "iterates.mat")
    return list(zip(stored["Us"][0], stored["Vs"][0], strict=True))


def test_the_snippet_in_the_manual_gives_a_log_and_iterates_that_hold(folder, iterates):
    log = read_log(folder / "log.csv")
    np.testing.assert_allclose(log.objective, [PROBLEM.objective(z) for z in iterates], rtol=1e-12)
    assert audit_log(log).ok
    assert pv.audit(pv.Trace(PROBLEM, read_iterates(folder / "iterates.mat", PROBLEM), pv.PALM(1.1))).ok


@pytest.mark.parametrize(
    "name", ["handles.text", *(f"{name}.{kind}" for name in LAYOUTS for kind in FORMATS)]
)
def test_every_layout_gives_the_same_iterates(folder, iterates, name):
    np.testing.assert_equal(list(read_iterates(folder / name, PROBLEM)), iterates[:6])


@pytest.mark.parametrize("kind", FORMATS)
def test_matrices_of_each_type(folder, kind):
    path = folder / f"matrices.{kind}"
    assert read_matrix(path, "thin").toarray().tolist() == [[0, 1.5, 0], [0, 0, 2]]
    assert read_matrix(path, "mask").tolist() == [[0, 0], [1, 1]]
    assert read_matrix(path, "bytes").tolist() == [[1, 2], [3, 250]]
    assert read_matrix(path, "diagonal").tolist() == [[2, 0, 0], [0, 2, 0]]
    assert read_matrix(path, "narrow").tolist() == [[1, 2], [3, 4.5]]
    assert pv.files.read_ratings(path, "dense", grid=True).values.tolist() == [1, 2, 3, 4, 6.5]


@pytest.mark.parametrize("kind", FORMATS)
def test_a_complex_block_is_complex_from_its_real_start_on(folder, kind):
    problem = pv.Problem(lambda z: np.sum(np.abs(z[0]) ** 2), [pv.Block(lambda z: 2 * z[0], 2.0)])
    read = [x for (x,) in read_iterates(folder / f"matrices.{kind}", problem, ["xs"])]
    assert [x.tolist() for x in read] == [[0, 0], [1, 2j], [3 + 1j, 4]]
    assert {x.dtype for x in read} == {np.dtype(complex)}


def test_ids_that_are_not_ascii_survive(command, write, tmp_path):
    ids = ["crème brûlée", "plain", "東京", "🙂 é"]
    table = write("user,item,rating\n" + "".join(f"{name},{k % 2},{k}\n" for k, name in enumerate(ids)))
    command("fit", "completion", table, "--rank", 1, "--audit-sweeps", 0, "--out", tmp_path / "f.mat")
    assert octave("load f.mat; printf('%s\\n', row_ids{:});", tmp_path).splitlines() == ids
    assert scipy.io.loadmat(tmp_path / "f.mat", squeeze_me=True)["row_ids"].tolist() == ids
