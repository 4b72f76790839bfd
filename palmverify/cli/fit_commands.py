"""`palmverify fit`: its two commands and their options."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from palmverify.cli.options import AsJson, Decimal, Encoding, Header, Html, Ids, Name, split_list
from palmverify.errors import InputError

# The error and the audit sum squares of the data, which must neither overflow nor vanish.
MAX_SCALE = 1e100

fit = typer.Typer(
    help="Factorise your own data, save the factors, and audit the run.",
    epilog="Example: palmverify fit sparse-nmf faces.zip --rank 25",
    no_args_is_help=True,
    rich_markup_mode=None,
)


class Solver(StrEnum):
    """The methods on offer."""

    TITAN = "titan"
    PALM = "palm"


File = Annotated[Path, typer.Argument(metavar="FILE", help="The data, or - for standard input.")]
Rank = Annotated[int, typer.Option(metavar="R", min=1, help="The columns of U, and the rows of V.")]
Choice = Annotated[Solver, typer.Option(case_sensitive=False, help="The method.")]
Iterations = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="The most sweeps. Default: 300, if no time is set.")
]
Seconds = Annotated[float | None, typer.Option(metavar="S", help="The most seconds to solve for.")]
Tolerance = Annotated[
    float, typer.Option(metavar="T", help="Stop once no factor moves by more than this share.")
]
Seed = Annotated[int, typer.Option(metavar="N", min=0, help="The seed of the start.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The factors' .npz or .mat. Default: NAME-factors.npz here."),
]
AuditSweeps = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, help="Audit only the first N sweeps. Default: all, or 5 after Ctrl-C."),
]


@fit.command("sparse-nmf")
def sparse_nmf(
    file: File,
    rank: Rank,
    nonzeros: Annotated[
        int | None,
        typer.Option(
            metavar="S", min=1, help="The most nonzeros in a column of U. Default: a quarter of the rows."
        ),
    ] = None,
    variable: Name = None,
    transpose: Annotated[bool, typer.Option("--transpose", help="Factorise the transposed matrix.")] = False,
    method: Choice = Solver.TITAN,
    max_iterations: Iterations = None,
    max_seconds: Seconds = None,
    tolerance: Tolerance = 1e-6,
    seed: Seed = 0,
    out: Out = None,
    audit_sweeps: AuditSweeps = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    header: Header = None,
    as_json: AsJson = False,
    html: Html = None,
    ids: Ids = None,
) -> None:
    """Fit a matrix by UV, with U and V nonnegative and U sparse.

    FILE is a .mat, .npy, .npz, HDF5, Matrix Market, CSV, Parquet or .xlsx file, or a folder or zip of images
    (one image a column). Ctrl-C keeps the result so far.

    Example: palmverify fit sparse-nmf faces.zip --rank 25 --max-seconds 10 --audit-sweeps 20
    """
    import palmverify as pv
    from palmverify.cli.fit_workflow import Fit, Workflow
    from palmverify.files.matrices import label_ids, read_labelled_matrix

    workflow = Workflow(file, out, html, as_json, max_iterations, max_seconds, tolerance, audit_sweeps)
    M, rows, columns, account = read_labelled_matrix(
        file, variable, text=pv.files.TextOptions(encoding, decimal, header, ids)
    )
    if transpose:
        M, rows, columns = M.T, columns, rows
    _check_rank(rank, M.shape)
    _check_scale(max(M.max(), -M.min()))
    if M.min() < 0:
        typer.echo("The matrix has negative entries, which nonnegative factors cannot fit.", err=True)
    nonzeros = min(nonzeros or max((M.shape[0] + 2) // 4, 1), M.shape[0])
    workflow.run(
        Fit(
            f"{M.shape[0]} x {M.shape[1]} matrix{', transposed' * transpose}; {account}; "
            f"rank {rank}, with at most {nonzeros} of the entries in a column of U nonzero",
            {"shape": list(M.shape), "rank": rank, "nonzeros": nonzeros},
            pv.applications.sparse_nmf(M, rank, nonzeros),
            pv.applications.nmf_start(M, rank, seed),
            pv.PALM() if method is Solver.PALM else pv.TITAN(order=pv.applications.nmf_repeats(M, rank)),
            lambda z: {"relative_error": pv.applications.relative_error(M, z)},
            (label_ids(rows, M.shape[0]), label_ids(columns, M.shape[1])),
        )
    )


@fit.command()
def completion(
    file: File,
    rank: Rank,
    weight: Annotated[float, typer.Option(help="The weight of the penalty on the factors' entries.")] = 0.1,
    theta: Annotated[float, typer.Option(help="The steepness of that penalty, 1 - exp(-theta |x|).")] = 5.0,
    holdout: Annotated[
        float, typer.Option(metavar="SHARE", help="Keep this share of the ratings back, to test on.")
    ] = 0.0,
    variable: Name = None,
    columns: Annotated[
        str | None, typer.Option(metavar="USER,ITEM,RATING", help="The names or numbers of these columns.")
    ] = None,
    grid: Annotated[
        bool, typer.Option("--grid", help="The file is a table of users by items, with gaps.")
    ] = False,
    method: Choice = Solver.TITAN,
    max_iterations: Iterations = None,
    max_seconds: Seconds = None,
    tolerance: Tolerance = 1e-6,
    seed: Seed = 0,
    out: Out = None,
    audit_sweeps: AuditSweeps = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    header: Header = None,
    as_json: AsJson = False,
    html: Html = None,
    ids: Ids = None,
) -> None:
    """Fit ratings by UV, which predicts the missing ones.

    FILE has a user, an item and a rating in each row (CSV, Parquet, .xlsx, MovieLens or Netflix layout), or
    is a sparse matrix, or a dense one with NaN for what is not observed. Ctrl-C keeps the result so far.

    Example: palmverify fit completion ratings.csv --rank 5 --holdout 0.2
    """
    import numpy as np

    import palmverify as pv
    from palmverify.cli.fit_workflow import Fit, Workflow
    from palmverify.files.ratings import read_accounted_ratings

    workflow = Workflow(file, out, html, as_json, max_iterations, max_seconds, tolerance, audit_sweeps)
    text = pv.files.TextOptions(encoding, decimal, header, ids)
    read, account = read_accounted_ratings(file, variable, split_list(columns), grid, text)
    (users, items), count = read.shape, len(read.values)
    _check_rank(rank, read.shape)
    _check_scale(np.abs(read.values).max())
    if count == users * items:
        typer.echo(
            "Every entry counts as a rating, zeros too. In a dense matrix, mark gaps with NaN.", err=True
        )
    parts = {"rmse": pv.applications.Ratings(read.rows, read.columns, read.values, read.shape)}
    if holdout:
        if not 1 <= holdout * count <= count - 1:
            raise InputError(f"--holdout must leave some of the {count} ratings on each side; try 0.2")
        held = np.random.default_rng(seed).permutation(count) < round(holdout * count)
        parts = {"rmse": parts["rmse"].take(~held), "test_rmse": parts["rmse"].take(held)}
    workflow.run(
        Fit(
            f"{count} ratings by {users} users of {items} items; {account}; rank {rank}",
            {"shape": [users, items], "rank": rank, "ratings": count},
            pv.applications.matrix_completion(parts["rmse"], rank, weight, theta),
            pv.applications.completion_start(parts["rmse"], rank, seed),
            pv.PALM() if method is Solver.PALM else pv.TITAN(pv.surrogates.Composite()),
            lambda z: {name: ratings.rmse(z) for name, ratings in parts.items()},
            (read.user_ids, read.item_ids),
        )
    )


def _check_scale(largest: float) -> None:
    if largest and not 1 / MAX_SCALE <= largest <= MAX_SCALE:
        raise InputError(
            f"the largest entry has the size {largest:.3g}; rescale the data so that it lies "
            f"between {1 / MAX_SCALE:g} and {MAX_SCALE:g}"
        )


def _check_rank(rank: int, shape: tuple[int, int]) -> None:
    if rank > min(shape):
        raise InputError(f"--rank {rank} is above the smaller side of the {shape[0]} x {shape[1]} matrix")
