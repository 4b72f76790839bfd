"""What solvers and training tools call the columns of a log."""

import re
from collections.abc import Sequence

from palmverify.files.tables.columns import name_words, plain_name


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# In the order of preference. "step" comes late, since it is also a step size.
_COUNTERS = _names(
    "iteration iterations iter iters it itn itr nit niter numiter k sweep epoch outer outeriter round "
    "generation cycle globalstep step"
)
_STEP_NORMS = _names("stepnorm stepnorms normofstep normdx dxnorm")
_OBJECTIVES = _names(
    "obj objectivevalue objectivefunction objectivefunctionvalue objval objvalue objfun objfunc objfn objf "
    "fval fvalue fx fxk minfx functionvalue funcval funval cost costfunction loss pcost pobj primalobj "
    "primalobjective primalcost energy functionval costval costvalue lossvalue totalloss totalcost"
)
_OBJECTIVE_WORDS = frozenset(_names("objective objectives obj objs cost costs loss losses fval fvals energy"))
_LAST_RESORTS = _names("f fk j phi psi fun fnc value resnorm inertia reconstructionerror")
_FUNCTION = re.compile(r"(?:f|j|phi|psi|φ|ψ)\([^()]*\)")
_SUM = re.compile(r"(?:\w+=)?f(?:\([^()]*\))?\+.+")
# With one of these, a name such as "val_loss" or "cost reduction" is not what the solver minimises.
_DISQUALIFIERS = frozenset(
    _names(
        "val valid validation test eval dev dual best lowest min max reduction decrease change diff delta d "
        "rel relative gap grad gradient tol time evals evaluations calls count scale weight std initial final"
    )
)


def _objective_rank(name: str) -> int | None:
    plain, words = plain_name(name), set(name_words(name))
    if re.search(r"[|‖∇Δ]|'(?!s\b)", name):  # a norm, a gradient or a change of it
        return None
    formula = name.lower().replace(" ", "")
    if plain == "objective" or _SUM.fullmatch(formula):
        return 0
    if plain in _OBJECTIVES or plain in _OBJECTIVE_WORDS or _FUNCTION.fullmatch(formula):
        return 1
    if (words & _OBJECTIVE_WORDS or "f(x)" in name.lower().split()) and not words & _DISQUALIFIERS:
        return 2
    return 3 if plain in _LAST_RESORTS else None


def objective_columns(header: Sequence[str] | None) -> tuple[int, list[int]]:
    """The columns whose names say most clearly that they are the objective, and how clearly: 0 is best."""
    names = list(header or ())
    # Beside g, a small f is only the smooth part of f + g.
    parts = ("f", "f(x)") if {"g", "g(x)"} & set(names) else ()
    ranks = [None if name in parts else _objective_rank(name) for name in names]
    best = min((rank for rank in ranks if rank is not None), default=len(_LAST_RESORTS))
    return best, [place for place, rank in enumerate(ranks) if rank == best]


def counter_columns(header: Sequence[str] | None) -> list[int]:
    """The columns that may count the iterations, the likeliest first."""
    plain = [plain_name(name) for name in header or ()]
    last_words = ["".join(name_words(name)[-1:]) for name in header or ()]
    exact = [plain.index(name) for name in _COUNTERS if name in plain]
    # As in "trainer/global_step". Columns such as "CG iter" count something else, so only the first counts.
    qualified = [
        place
        for place, word in enumerate(last_words)
        if (place == 0 and len(word) > 3 and word in _COUNTERS) or plain[place].endswith("globalstep")
    ]
    return list(dict.fromkeys(exact + qualified))


def step_norm_column(header: Sequence[str] | None) -> int | None:
    """The column of the step norms, if its name leaves no doubt."""
    plain = [plain_name(name) for name in header or ()]
    return next((plain.index(name) for name in _STEP_NORMS if name in plain), None)


def has_usual_name(header: Sequence[str]) -> bool:
    """Whether any of these names is that of a counter or of an objective."""
    return bool(counter_columns(header) or objective_columns(header)[1])
