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
    """Check the stored proofs of the papers' results, try to break the rest, and say what stands.

    Entries named by id are shown in full, with their proofs. The exit status is 1 if a proof was rejected, a
    check broke or had no case, or a false twin survived. A slip found in a paper leaves it at 0.

    Example: palmverify claims palm-i/lemma-3.1 asap/corollary-5.3
    """
    from palmverify.cli.progress import Meter
    from palmverify.proofs_checks import check_claim, load_claims, scoreboard, select_claims, tally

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
    rows = [result.to_dict() for result in results]
    if as_json:
        print_json({"effort": effort, "ok": ok, "scoreboard": counts, "claims": rows})
    else:
        in_full = file is not None or any("/" in name.rstrip("/") for name in ids or ())
        typer.echo("\n\n".join(map(_details, results)) if in_full else _table(results))
        typer.echo("\n" + tally(rows))
    if not ok:
        raise typer.Exit(1)


def _table(results: list["ClaimResult"]) -> str:
    lines = [f"{'id':<30} {'status':<14} {'severity':<12} {'evidence':<9} {'cases':>6}  {'twin':<9} slacks"]
    for result in results:
        slacks = " ".join(f"{slack:.3g}" for slack in result.slacks.values())
        twin = "" if result.twin is None else "refuted" if result.twin.refuted else "SURVIVED"
        verdict = f"{result.status:<14} {result.severity or '':<12} {result.evidence:<9}"
        row = f"{result.id:<30} {verdict} {result.cases:>6}  {twin:<9} {slacks}"
        lines += [row.rstrip(), *(_field("PROBLEM", problem) for problem in result.problems)]
    lines.append("\nEach inequality has a slack, and 0 is tight. For names and proofs: palmverify claims ID")
    return "\n".join(lines)


def _details(result: "ClaimResult") -> str:
    fields = [("Statement", result.statement), ("Hypotheses", result.hypotheses)]
    if found := result.counterexample:
        sides = f"{found.fact}: {found.left} against {found.right} ({found.arithmetic})"
        fields += [("Counterexample", found.case), ("What fails", sides)]
    fields += [
        ("Repair", result.repair or ""),
        ("Severity", result.severity or ""),
        ("Right in", result.fixed_in),
    ]
    fields.append(("Evidence", result.evidence))
    for role, outcome in result.checks:
        if role not in ("twin", "proof"):
            summary = (
                f"{outcome.evidence}, {outcome.arithmetic}; {outcome.failures} of {outcome.cases} cases fail"
            )
            fields.append((f"Check: {role}", summary))
    fields += [("Slack", f"{slack:g} in {label}") for label, slack in result.slacks.items()]
    if twin := result.twin:
        ending = "Refuted" if twin.refuted else "It survived"
        fields.append(("False twin", f"{twin.statement} {ending} ({twin.cases} tried)."))
    fields += [("Note", result.note), *(("PROBLEM", problem) for problem in result.problems)]
    heading = f"{result.id}: {result.status} ({result.title})"
    lines = [heading, *(_field(label, text) for label, text in fields if text)]
    for proof in result.proofs:
        about = [("Proof of", proof.title), ("Scope", proof.scope), ("Sharpness", proof.sharpness)]
        lines += [
            "",
            *(_field(label, text) for label, text in about if text),
            textwrap.indent(proof.text, "    "),
        ]
    return "\n".join(lines)


def _field(label: str, text: str) -> str:
    first = f"  {label:<{LABEL_WIDTH}} "
    return textwrap.fill(text, WIDTH, initial_indent=first, subsequent_indent=" " * len(first))
