"""An MkDocs hook that prints the ledger's checked certificates into the manual."""

from html import escape
from typing import Any

from palmverify.proofs_checks import select_claims
from palmverify.proofs_checks.theorem import checked_text

MARK = "<!-- stored proofs -->"


def on_page_markdown(markdown: str, **_: Any) -> str:
    if MARK not in markdown:
        return markdown
    parts = []
    for claim in select_claims():
        if theorems := (*claim.proofs, *claim.partial_proofs):
            statement = claim.statement + (f" Repair: {claim.repair.statement}" if claim.repair else "")
            caveat = "" if claim.proofs else " Only a part of this entry is proved."
            parts += [f"## {claim.id}", f"<p>{escape(statement + caveat)}</p>"]
        for theorem in theorems:
            about = f"{theorem.scope} {theorem.best.text if theorem.best else ''}"
            parts.append(
                f"<details><summary>Proof: {escape(theorem.title)}</summary><p>{escape(about)}</p>"
                f"<pre>{escape(checked_text(theorem))}</pre></details>"
            )
    return markdown.replace(MARK, "\n\n".join(parts))
