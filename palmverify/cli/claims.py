"""`palmverify claims`: run the ledger and print its rows."""

import contextlib
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from palmverify.cli.options import AsJson, print_json
from palmverify.errors import InputError

if TYPE_CHECKING:
    from palmverify.proofs_checks import ClaimResult

WIDTH = 100
LABEL_WIDTH = 16


def claims(
    ids: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="ID", help="Entries such as palm-i/lemma-3.1, or a paper such as titan. Default: all."
        ),
    ] = None,
    as_json: AsJson = False,
    thorough: Annotated[
        bool, typer.Option("--thorough", help="Try about twelve times as many cases.")
    ] = False,
    smoke: Annotated[bool, typer.Option("--smoke", help="Try only a few cases of each check.")] = False,
    file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Run this Python file and check its CLAIMS instead.")
    ] = None,
    list_only: Annotated[bool, typer.Option("--list", help="List ids and titles; check nothing.")] = False,
) -> None:
    """Try to break each numbered result of the papers, and say what survived.

    Entries named by id are shown in full. The exit status is 1 if a check broke, a false twin survived or a
    check had no case. A slip found in a paper is a finding, and leaves it at 0.

    Example: palmverify claims palm-i/lemma-3.1 asap/corollary-5.3
    """
    from palmverify.cli.progress import Meter
    from palmverify.proofs_checks import check_claim, load_claims, scoreboard, select_claims

    if thorough and smoke:
        raise InputError("give --thorough or --smoke, not both")
    # What a user's file prints must not end up inside the JSON.
    with contextlib.redirect_stdout(sys.stderr):
        chosen = select_claims(ids or (), load_claims(file) if file else None)
    if list_only:
        if as_json:
            print_json({"claims": [{"id": claim.id, "title": claim.title} for claim in chosen]})
        else:
            typer.echo("\n".join(f"{claim.id:<30} {claim.title}" for claim in chosen))
        return
    effort = "thorough" if thorough else "smoke" if smoke else "default"
    results = []
    with Meter(seconds_between_lines=0) as meter:
        meter.start("starting", len(chosen))
        for done, claim in enumerate(chosen):
            meter.update(done, f"[{done + 1}/{len(chosen)}] {claim.id}")
            with contextlib.redirect_stdout(sys.stderr):
                results.append(check_claim(claim, effort))
    ok, counts = all(result.ok for result in results), scoreboard(results)
    if as_json:
        rows = [result.to_dict() for result in results]
        print_json({"effort": effort, "ok": ok, "scoreboard": counts, "claims": rows})
    else:
        in_full = file is not None or any("/" in name.rstrip("/") for name in ids or ())
        typer.echo("\n\n".join(map(_details, results)) if in_full else _table(results))
        typer.echo("\n" + ", ".join(f"{n} {name.replace('_', ' ')}" for name, n in counts.items() if n))
    if not ok:
        raise typer.Exit(1)


def _table(results: list["ClaimResult"]) -> str:
    lines = [f"{'id':<30} {'status':<14} {'evidence':<11} {'cases':>6} {'slack':>9}  twin"]
    for result in results:
        slack = "" if result.slack is None else f"{result.slack:.6f}"
        twin = "" if result.twin is None else "refuted" if result.twin.refuted else "SURVIVED"
        row = (
            f"{result.id:<30} {result.status:<14} {result.evidence:<11} {result.cases:>6} {slack:>9}  {twin}"
        )
        lines += [row.rstrip(), *(_field("PROBLEM", problem) for problem in result.problems)]
    lines.append("\nA slack of 0 is a tight bound. For one entry in full: palmverify claims ID")
    return "\n".join(lines)


def _details(result: "ClaimResult") -> str:
    fields = [("Statement", result.statement), ("Hypotheses", result.hypotheses)]
    if found := result.counterexample:
        sides = f"{found.fact}: {found.left} against {found.right} ({found.arithmetic})"
        fields += [("Counterexample", found.case), ("What fails", sides)]
    fields.append(("Repair", result.repair or ""))
    for role, outcome in result.checks:
        if role != "twin":
            slacks = "".join(f"; slack of {label}: {slack:g}" for label, slack in outcome.slacks.items())
            summary = (
                f"{outcome.evidence}, {outcome.arithmetic}; {outcome.failures} of {outcome.cases} cases fail"
            )
            fields.append((f"Check: {role}", summary + slacks))
    if twin := result.twin:
        ending = "Refuted" if twin.refuted else "It survived"
        fields.append(("False twin", f"{twin.statement} {ending} ({twin.cases} tried)."))
    fields += [("Note", result.note), *(("PROBLEM", problem) for problem in result.problems)]
    heading = f"{result.id}: {result.status} ({result.title})"
    return "\n".join([heading, *(_field(label, text) for label, text in fields if text)])


def _field(label: str, text: str) -> str:
    first = f"  {label:<{LABEL_WIDTH}} "
    return textwrap.fill(text, WIDTH, initial_indent=first, subsequent_indent=" " * len(first))
