"""`palmverify reproduce`."""

import errno
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from palmverify.reproductions.profiles import Profile

if TYPE_CHECKING:
    from palmverify.reproductions.report.reproduction import Reproduction


def reproduce(
    ids: Annotated[
        list[str] | None,
        typer.Argument(metavar="ID", help="Items or papers. The default is all items, and the ledger."),
    ] = None,
    profile: Annotated[
        Profile, typer.Option(help="How much of the printed budgets to spend.")
    ] = Profile.QUICK,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where the report goes. Default: paper_figures/PROFILE."),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Worker processes here. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the jobs on this Dask scheduler's workers.")
    ] = None,
    cache: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where finished jobs are kept. Default: PALMVERIFY_CACHE or ~/.cache."
        ),
    ] = None,
    publish: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write PNG figures, CSV tables and a Markdown index here."),
    ] = None,
    list_items: Annotated[bool, typer.Option("--list", help="List the items, and run nothing.")] = False,
) -> None:
    """Run the papers' experiments, and write a report with published beside measured.

    On two cores smoke takes about a minute, quick under ten minutes and hour under an hour; paper spends the
    printed budgets, and prints its estimated duration first. Finished jobs are cached, so a run that is
    interrupted resumes. A printed number that does not come out is a finding: the exit status is 1 only if
    a job broke or a check of the theory failed.

    Example: palmverify reproduce titan/table-1 --profile quick --out report
    """
    from palmverify.reproductions.catalogue import select

    experiments = select(ids or [])
    if list_items:
        width = max(len(experiment.id) for experiment in experiments)
        for experiment in experiments:
            typer.echo(f"{experiment.id:{width}}  {experiment.title}")
        return

    from palmverify.cli.progress import Meter
    from palmverify.cli.reproduce_progress import Display
    from palmverify.reproductions import ledger, runner
    from palmverify.reproductions.report import writing

    out = out or Path("paper_figures", profile)
    try:
        if publish:
            writing.check_publishable(publish, out)
        with Meter(seconds_between_lines=0) as meter, Display(meter) as display:
            reproduction = runner.reproduce(
                experiments,
                profile,
                out,
                claims=None if ids else ledger.claim_jobs(profile),
                workers=jobs,
                scheduler=scheduler,
                cache=cache,
                listener=display,
            )
        _summarise(reproduction, out)
        if publish and not reproduction.problems:
            writing.publish(reproduction, publish)
            typer.echo(f"Published: {publish / 'README.md'}")
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        advice = "The last report is whole. Free some space and run again: finished jobs are kept."
        typer.echo(
            f"palmverify: no room to write {error.filename or 'a file'}: {error.strerror}. {advice}", err=True
        )
        raise typer.Exit(1) from error
    if reproduction.problems:
        if publish:
            typer.echo("Nothing was published.", err=True)
        raise typer.Exit(1)


def _summarise(reproduction: "Reproduction", out: Path) -> None:
    from palmverify.reproductions.report.reproduction import tally

    width = max(len(entry.id) for entry in reproduction.entries)
    for entry in reproduction.entries:
        rows = f"repeats {entry.repeats}" if entry.repeats else tally(entry.item.rows)
        typer.echo(f"{entry.id:{width}}  {entry.verdict:12}  {rows}".rstrip())
    typer.echo(f"Rows: {tally(reproduction.rows) or 'none'}")
    if reproduction.unexplained:
        typer.echo(f"Unexplained: {len(reproduction.unexplained)} of the rows that differ")
    if reproduction.claims:
        typer.echo(f"Claims: {reproduction.claim_tally}")
    for problem in reproduction.problems:
        typer.echo(f"palmverify: {problem}", err=True)
    typer.echo(f"Report: {out / 'index.html'}")
