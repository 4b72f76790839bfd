"""Tables as text, CSV and LaTeX."""

import csv
import io
import math
from collections.abc import Sequence

from palmverify.reproductions.items import Cell, Table
from palmverify.reproductions.verdicts import Outcome, Row

_GREEK = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "varepsilon", "η": "eta", "θ": "theta",
    "κ": "kappa", "λ": "lambda", "μ": "mu", "ν": "nu", "ρ": "rho", "ϱ": "varrho", "σ": "sigma", "τ": "tau",
    "φ": "varphi", "ψ": "psi", "ω": "omega", "Ψ": "Psi", "Δ": "Delta", "Σ": "Sigma",
}  # fmt: skip
_SIGNS = {
    "±": "pm", "×": "times", "≤": "le", "≥": "ge", "≈": "approx", "∞": "infty", "ℓ": "ell", "‖": "|",
    "√": "surd", "→": "to", "∈": "in", "∂": "partial", "∇": "nabla", "·": "cdot", "\\": "backslash",
    "~": "sim",
}  # fmt: skip
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"$\\{name}$" for sign, name in (_GREEK | _SIGNS).items()}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {sign: f"$^{{{plain}}}$" for sign, plain in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺ᵏ", "0123456789-+k", strict=True)}
    | {sign: f"$_{plain}$" for sign, plain in zip("₀₁₂₃ₖ", "0123k", strict=True)}
    | {"^": r"\^{}", "−": "$-$", "′": "$'$", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " "}
)


def comparison(rows: Sequence[Row]) -> Table:
    """An item's rows as a table."""
    cells = [(row.label, row.printed, row.found, str(row.verdict), row.note, why(row)) for row in rows]
    header = ("row", "published", "measured", "verdict", "note", "cause")
    return Table("comparison", "Published beside measured.", header, cells)


def why(row: Row) -> str:
    """The cause of a row that differs, or what was tried; nothing for any other row."""
    if row.verdict is not Outcome.DIFFERS:
        return ""
    return row.cause or "Unexplained." + f" Tried: {row.tried}." * bool(row.tried)


def cell_text(cell: Cell) -> str:
    """A cell as it is shown: six digits of a float, and nothing for a missing value."""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.6g}"
    return "" if cell is None else str(cell)


def to_csv(table: Table) -> str:
    """CSV with numbers in full. Text that a spreadsheet would take for a formula gets a leading quote."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in (table.header, *table.rows))
    return text.getvalue()


def to_latex(table: Table) -> str:
    """A `tabular` that needs no package."""
    header, *rows = (
        " & ".join(cell_text(cell).translate(_LATEX) for cell in row) + r" \\"
        for row in (table.header, *table.rows)
    )
    opening = rf"\begin{{tabular}}{{{'l' * len(table.header)}}}"
    return "\n".join([opening, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}", ""])


def _inert(cell: Cell) -> Cell:
    if not isinstance(cell, str) or not cell.startswith(("=", "+", "-", "@", "\t", "\r")):
        return cell
    try:
        float(cell)
    except ValueError:
        return f"'{cell}"
    return cell
