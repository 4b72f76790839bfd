"""What the field trial takes for the truth, replayed in plain NumPy without the audit."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from benchmarks.field.bugs import BUGS
from benchmarks.field.configurations import CONFIGURATIONS, FAMILIES
from benchmarks.field.problems import PROBLEMS, RANK

SEED = 0


def cases(*families):
    chosen = (c for c in CONFIGURATIONS.values() if c.family in families)
    return pytest.mark.parametrize(("name", "problem"), [(c.name, p) for c in chosen for p in c.problems])


@cache
def correct(name, problem, seed):
    if not CONFIGURATIONS[name].installed:
        pytest.skip(f"{CONFIGURATIONS[name].library} is not installed")
    model = PROBLEMS[problem](seed)
    run = CONFIGURATIONS[name].run(model)
    assert len(run.iterates) > 20
    assert not np.allclose(run.iterates[5][0], run.iterates[4][0], rtol=1e-7, atol=0)
    return model, run


def updates(run):
    """The sweep, the block, the point that its update starts from, and the result."""
    for k, (old, new) in enumerate(pairwise(run.iterates)):
        z = list(old)
        for i in run.order or range(len(z)):
            yield k, i, tuple(z), new[i]
            if not run.simultaneous:
                z[i] = new[i]


def put(z, i, x):
    return (*z[:i], x, *z[i + 1 :])


def same(x, y):
    return np.linalg.norm(x - y) <= 1e-11 * max(1, np.linalg.norm(y))


def is_replayed(model, run):
    for k, i, z, new in updates(run):
        step, inertia = run.steps[k, i], run.weights[k, i] * (z[i] - run.iterates[max(k - 1, 0)][i])
        gradient = model.parts[i].gradient(put(z, i, z[i] + run.lookahead * inertia))
        target = model.parts[i].penalty.prox(z[i] + inertia - step * gradient, step)
        if not same(z[i] + run.relaxation * (target - z[i]), new):
            return False
    return True


@cases("proximal_gradient", "accelerated", "relaxed")
def test_the_true_steps_and_weights_give_the_iterates(name, problem):
    model, run = correct(name, problem, SEED)
    assert is_replayed(model, run)
    family = "accelerated" if run.weights.any() else "proximal_gradient" if run.relaxation == 1 else "relaxed"
    assert family == CONFIGURATIONS[name].family
    if "restart" in name:
        assert not run.weights[2:].all()
    if "backtracking" not in name and (claim := CONFIGURATIONS[name].claim) and claim.factors:
        claimed = [model.step(factor, i) for i, factor in enumerate(claim.factors)]
        assert np.allclose(run.steps, claimed, rtol=1e-7, atol=0)


def is_minimal(model, i, z):
    return same(model.parts[i].penalty.prox(z[i] - 0.01 * model.parts[i].gradient(z), 0.01), z[i])


@cases("block_minimisation")
def test_each_new_block_is_a_minimiser(name, problem):
    model, run = correct(name, problem, SEED)
    assert all(is_minimal(model, i, put(z, i, new)) for _, i, z, new in updates(run))


def minimise_in_turn(model, i, z, pieces):
    """Exact steps in pieces of a block, in each of which f is quadratic with one curvature."""
    part, x = model.parts[i], z[i].copy()
    for piece in pieces:
        gradient, moved = part.gradient(put(z, i, x)), x.copy()
        moved[piece] += 1
        step = 1 / np.mean((part.gradient(put(z, i, moved)) - gradient)[piece])
        x[piece] = part.penalty.prox(x - step * gradient, step)[piece]
    return x


def xorshift_draws(size):
    """Marsaglia's generator, seeded and reduced as scikit-learn does for `random_state=0`."""
    state = int(np.random.RandomState(0).randint(0, 2**31 - 1))
    while True:
        state ^= (state << 13) % 2**32
        state ^= state >> 17
        state ^= (state << 5) % 2**32
        yield state % 2**31 % size


@cases("coordinate_descent")
def test_coordinate_descent_gives_the_iterates(name, problem):
    model, run = correct(name, problem, SEED)
    shuffler, draws = np.random.RandomState(0), xorshift_draws(len(model.start[0]))
    for k, i, z, new in updates(run):
        order = range(len(z[i]) if len(z) == 1 else RANK)
        if "shuffled" in name:
            order = shuffler.permutation(RANK)
        if "random" in name:
            order = [next(draws) for _ in order]
        pieces = [np.s_[:, j] if (len(z), i) == (2, 0) else j for j in order]
        assert same(minimise_in_turn(model, i, z, pieces), new), k


@cases("multiplicative")
def test_the_multiplicative_update_gives_the_iterates(name, problem):
    model, run = correct(name, problem, SEED)
    for _, i, z, new in updates(run):
        gradient = model.parts[i].gradient(z) + model.parts[i].penalty.size
        if model.matrix is not None:
            pull = model.matrix.T @ (model.data / (model.matrix @ z[0]))
        elif len(z) == 2:
            weighted = model.data * (z[0] @ z[1]) ** (model.beta - 2)
            pull = z[0].T @ weighted if i else weighted @ z[1].T
        else:
            pull = -model.parts[i].gradient(put(z, i, 0 * z[i]))
        assert same(z[i] * (pull / (gradient + pull)) ** (0.5 if model.beta == 0 else 1), new)


def is_gradient_step(model, i, z, before, new):
    """Whether the move combines the gradient, inertia and its change of the gradient, in the free entries."""
    part, last = model.parts[i], z[i] - before
    bound = part.penalty.size if part.penalty.name == "box" else np.inf
    free = (new != 0) & (np.abs(new) < bound)
    slope = part.penalty.size * np.sign(new) * (part.penalty.name == "l1")
    bend = (part.gradient(put(z, i, z[i] + 1e-6 * last)) - part.gradient(z)) / 1e-6
    span, move = np.stack([v[free] for v in (part.gradient(z) + slope, last, bend)], 1), (new - z[i])[free]
    return np.linalg.norm(span @ np.linalg.lstsq(span, move)[0] - move) <= 1e-4 * np.linalg.norm(move)


@cases("unidentified")
def test_most_updates_are_neither_gradient_steps_nor_minimisers(name, problem):
    model, run = correct(name, problem, SEED)
    explained = [
        is_gradient_step(model, i, z, run.iterates[k - 1][i], new) or is_minimal(model, i, put(z, i, new))
        for k, i, z, new in updates(run)
        if 1 <= k < 20
    ]
    assert np.mean(explained) < 0.5


def test_the_search_for_a_gradient_step_finds_one():
    model, run = correct("copt/fista-backtracking", "lasso", SEED)
    assert is_gradient_step(model, 0, run.iterates[5], run.iterates[4][0], run.iterates[6][0])


def test_tensorly_hides_five_passes_of_hals():
    model, run = correct("tensorly/repeated-hals", "nonnegative-cp", SEED)
    columns = [np.s_[:, j] for j in range(RANK)]
    for _, i, z, new in list(updates(run))[:9]:
        assert same(minimise_in_turn(model, i, z, 5 * columns), new)
        assert not same(minimise_in_turn(model, i, z, columns), new)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_each_gradient_is_that_of_f(problem):
    model, rng = PROBLEMS[problem](SEED), np.random.default_rng(SEED)
    z = tuple(x + rng.random(x.shape) for x in model.start)
    for i, part in enumerate(model.parts):
        d = rng.standard_normal(z[i].shape) * (1 + 1j if np.iscomplexobj(z[i]) else 1)
        slope = (model.f(put(z, i, z[i] + 1e-6 * d)) - model.f(put(z, i, z[i] - 1e-6 * d))) / 2e-6
        assert slope == pytest.approx(np.vdot(part.gradient(z), d).real, rel=1e-5)


@pytest.mark.parametrize("name", BUGS)
def test_each_bug_changes_the_iterates(name):
    bug = BUGS[name][1]
    model, right = correct(bug.host, bug.problem, SEED)
    wrong = bug.run(model)
    assert bug.problem in bug.configuration.problems
    if name == "order/simultaneous":
        wrong, right = right, CONFIGURATIONS["proxmin/palm"].run(model, gamma=2.0)
    assert not all(same(x[-1], y[-1]) for x, y in zip(wrong.iterates, right.iterates, strict=False))


def test_the_peers_leave_the_printing_of_arrays_alone():
    correct("odl/ista", "lasso", SEED)
    assert np.get_printoptions()["legacy"] is False
    assert np.get_printoptions()["linewidth"] == 75


def test_the_trial_covers_every_family_and_problem():
    assert len(CONFIGURATIONS) >= 40 and len(BUGS) >= 30
    assert {c.family for c in CONFIGURATIONS.values()} == set(FAMILIES)
    assert all(len(c.problems) >= 2 for c in CONFIGURATIONS.values())
    assert {p for c in CONFIGURATIONS.values() for p in c.problems} == set(PROBLEMS)
