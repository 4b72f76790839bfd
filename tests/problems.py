"""Small problems that state everything a block can state."""

import numpy as np

import palmverify as pv


def nmf(seed=0, terms=None, moduli=1.0, scale=1.0, shift=0.0, convex=True):
    """½‖UV − M‖², with its moduli times `moduli`, or with none."""
    rng = np.random.default_rng(seed)
    M = scale * rng.random((8, 6))
    first, second = terms or (pv.terms.SparseNonNegative(4), pv.terms.NonNegative())
    blocks = [
        pv.Block(
            lambda z: (z[0] @ z[1] - M) @ z[1].T,
            moduli and (lambda z: moduli * np.linalg.norm(z[1] @ z[1].T, 2)),
            first,
            convex,
        ),
        pv.Block(
            lambda z: z[0].T @ (z[0] @ z[1] - M),
            moduli and (lambda z: moduli * np.linalg.norm(z[0].T @ z[0], 2)),
            second,
            convex,
        ),
    ]
    problem = pv.Problem(
        lambda z: 0.5 * np.sum((z[0] @ z[1] - M) ** 2) + shift,
        blocks,
        joint_lipschitz=lambda r: 2 * r[0] * r[1] + np.linalg.norm(M) + max(r) ** 2,
    )
    return problem, (scale * rng.random((8, 3)), rng.random((3, 6)))


def quadratic(seed=0, blocks=2, convex=True, term=None, dense=False, moduli=1.0, size=4):
    """z'Az/2 − b'z with diagonal blocks, so that exact minimisers are proxes. Nonconvex ones need a box."""
    rng = np.random.default_rng(seed)
    term = term or pv.terms.Box(-2, 2)
    A = rng.standard_normal((blocks * size, blocks * size))
    A = 0.5 * (A + A.T) / np.sqrt(blocks * size)
    b = rng.standard_normal(blocks * size)
    parts = [slice(i * size, (i + 1) * size) for i in range(blocks)]
    diagonals = [rng.uniform(1.5 if convex else -0.4, 4, size) for _ in parts]
    for part, diagonal in zip(parts, diagonals, strict=True):
        diagonal[0] = diagonal[0] if convex else -0.3
        A[part, part] = np.diag(diagonal)

    def block(i):
        diagonal, L = diagonals[i], moduli * np.abs(diagonals[i]).max()
        spread = rng.standard_normal((size, 2))

        def gradient(z):
            return A[parts[i]] @ np.concatenate(z) - b[parts[i]]

        def minimiser(z, centre, weight):
            steps = 1 / (diagonal + weight)
            return term.prox(steps * (weight * centre - gradient(z) + diagonal * z[i]), steps)

        # φ = Σ w x²/2 with w ≥ 1, so that L is a modulus relative to it too.
        w = 1 + np.arange(size) / size
        kernel = pv.Kernel(
            lambda x: 0.5 * np.sum(w * x * x), lambda x: w * x, lambda p, t: term.prox(p / w, t / w), 1.0, L
        )
        H = moduli * (np.abs(diagonal) + 0.5)
        curvature = np.diag(H) + 0.2 * moduli * spread @ spread.T if dense else H
        return pv.Block(gradient, L, term, convex, minimiser, kernel, lambda z: curvature)

    problem = pv.Problem(
        lambda z: 0.5 * np.concatenate(z) @ A @ np.concatenate(z) - b @ np.concatenate(z),
        [block(i) for i in range(blocks)],
        joint_lipschitz=np.linalg.norm(A, 2),
    )
    return problem, tuple(rng.uniform(-1, 1, size) for _ in parts)


def coupled(seed=0, convex=True, xi=1.0):
    """ASAP's form: smooth sums of log(1 + t²), and H = ‖x∘y − w‖²/2."""
    rng = np.random.default_rng(seed)
    w = rng.uniform(0.5, 2, 6)

    def prox(i, x, step, z):
        other = z[1 - i]
        return (x + step * other * w) / (1 + step * other**2)

    coupling = pv.Coupling(
        lambda z: 0.5 * np.sum((z[0] * z[1] - w) ** 2),
        prox,
        convex,
        gradient=lambda i, z: z[1 - i] * (z[0] * z[1] - w),
        lipschitz=lambda r: xi * (2 * r[0] * r[1] + w.max()),
    )
    blocks = [pv.Block(lambda z, i=i: 0.2 * z[i] / (1 + z[i] ** 2), 0.2) for i in range(2)]
    problem = pv.Problem(lambda z: 0.1 * sum(np.sum(np.log1p(x**2)) for x in z), blocks, coupling)
    return problem, (rng.uniform(0.1, 2, 6), rng.uniform(0.1, 2, 6))


def iterates(problem, start, method, sweeps=25):
    recorder = pv.Recorder(start)
    pv.solve(problem, start, method, sweeps, 0, callback=recorder)
    return recorder.iterates


def updates(problem, start, method, sweeps=25):
    return list(pv.solve(problem, start, method, sweeps, 0, record=True).updates)


def audited(problem, start, method, sweeps=25):
    return pv.audit(pv.solve(problem, start, method, sweeps, 0))
