"""`palmverify data`."""

from typing import Annotated

import typer


def data(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="NAME", help="Data sets. The default is all of them.")
    ] = None,
) -> None:
    """Download the missing data sets of the TITAN experiments, and verify all checksums.

    The folder is PALMVERIFY_DATA, else one in the user's cache. PALMVERIFY_OFFLINE=1 forbids downloads. Four
    sets have no pinned source: the listing says where to get them. The exit status is 1 if a download fails
    or a file is damaged or lacks its set's sizes.

    Example: palmverify data cbcl frey
    """
    from palmverify.cli.progress import Meter
    from palmverify.reproductions.data.known import DATA_SETS
    from palmverify.reproductions.data.locating import data_folder, files_of, locate, offline

    typer.echo(f"Data folder: {data_folder()}")
    with Meter() as meter, meter.waiting("downloading and verifying"):
        sources = locate(names or DATA_SETS)
    failed = False
    for name, source in sources.items():
        data_set = DATA_SETS[name]
        pinned = data_set.checksum is not None
        if source.other_version:
            typer.echo(f"{name:13} {'other':9} {source.remark}")
            failed |= not offline()
        elif source.real:
            typer.echo(f"{name:13} {'verified' if pinned else 'found':9} sha256 {source.checksum}")
        else:
            typer.echo(f"{name:13} {'missing':9} {source.remark}")
            failed |= bool(files_of(data_set)) or (pinned and not offline())
    if failed:
        raise typer.Exit(1)
