"""How long a new interpreter takes to reach palmverify."""

import subprocess
import sys
from functools import partial

from benchmarks.timing import Case, Reference


def _python(*arguments: str) -> None:
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)


def start_up(title: str, *arguments: str) -> Case:
    """One command line of Python, beside the import of SciPy's sparse solvers."""
    statement = "import scipy.sparse.linalg"
    floor = Reference(f"`{statement}`", "floor", partial(_python, "-c", statement), 2.0)
    return Case(title, partial(_python, *arguments), [floor])
