"""Finds claims: the ledger's own by id, and a user's in a Python file."""

import difflib
import functools
import importlib
import runpy
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from palmverify.errors import InputError
from palmverify.proofs_checks.claim import Claim
from palmverify.proofs_checks.results import ClaimResult, judge

SECTIONS = (
    "palm.section_2",
    "palm.section_3_steps",
    "palm.section_3_limits",
    "palm.section_4",
    "palm.section_5",
    "palm_i.section_2",
    "palm_i.section_3",
    "palm_i.section_4_steps",
    "palm_i.section_4_limits",
    "palm_i.section_5",
    "palm_i.slides",
    "asap.section_2",
    "asap.section_3",
    "asap.section_4",
    "asap.section_5_steps",
    "asap.section_5_limits",
    "titan.section_2",
    "titan.section_3",
    "titan.section_4",
    "titan.appendix",
    "beyond.decrease",
    "beyond.errors",
)


@functools.cache
def _ledger() -> tuple[Claim, ...]:
    modules = (importlib.import_module(f"palmverify.proofs_checks.{name}") for name in SECTIONS)
    return tuple(claim for module in modules for claim in module.CLAIMS)


def claim_ids() -> list[str]:
    """The id of every entry, in the order of the papers.

    Examples
    --------
    >>> claim_ids()[0]
    'palm/proposition-2.1'
    """
    return [claim.id for claim in _ledger()]


def select_claims(names: Sequence[str] = (), among: Sequence[Claim] | None = None) -> list[Claim]:
    """The claims with these ids, where a paper's id stands for all of its entries. No name selects all.

    Examples
    --------
    >>> [claim.title for claim in select_claims(["palm/lemma-3.1"])]
    ['Descent lemma']
    """
    claims = _ledger() if among is None else among
    chosen: dict[str, Claim] = {}
    for name in names:
        wanted = name.lower().rstrip("/")
        matches = [claim for claim in claims if wanted in (claim.id.lower(), claim.id.lower().split("/")[0])]
        if not matches:
            near = difflib.get_close_matches(wanted, [claim.id for claim in claims])
            hint = f" Close to it: {', '.join(near)}." if near else ""
            raise InputError(f"no claim has the id {name!r}.{hint}")
        chosen |= {claim.id: claim for claim in matches}
    return list(chosen.values() if names else claims)


def check_claim(claim: str | Claim, effort: str = "default") -> ClaimResult:
    """Try to break one claim. The result is the same on every run, and no file is written.

    Parameters
    ----------
    claim
        An id from `claim_ids`, or a `Claim` of your own.
    effort
        "smoke", "default" or "thorough": how many cases each search draws.

    Examples
    --------
    >>> check_claim("palm/lemma-3.1", effort="smoke").twin.refuted
    True
    """
    if isinstance(claim, Claim):
        return judge(claim, effort)
    if not isinstance(claim, str):
        raise InputError(f"claim must be an id or a Claim, not {claim!r}")
    matches = select_claims([claim])
    if len(matches) > 1:
        raise InputError(f"{claim!r} names a whole paper; give one id, such as {matches[0].id}")
    return judge(matches[0], effort)


def load_claims(path: str | PathLike[str]) -> list[Claim]:
    """Run a Python file and return its list `CLAIMS`. The file is code, so load only one that you trust."""
    file = Path(path)
    if not file.is_file():
        raise InputError(f"there is no claim file {file}")
    try:
        claims = runpy.run_path(str(file)).get("CLAIMS")
    except Exception as error:
        raise InputError(f"{file} could not be run: {type(error).__name__}: {error}") from error
    if not isinstance(claims, list | tuple) or not claims or not all(isinstance(c, Claim) for c in claims):
        raise InputError(f"{file} must set CLAIMS to a list of Claim objects")
    ids = [claim.id for claim in claims]
    if repeated := sorted({name for name in ids if ids.count(name) > 1}):
        raise InputError(f"{file} uses the id {repeated[0]} twice")
    return list(claims)
