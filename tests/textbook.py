"""Solvers in plain NumPy, as the textbooks print them. They share no code with the package."""

import numpy as np
from scipy.special import expit

import palmverify as pv


def soft(x, threshold):
    return np.sign(x) * np.maximum(np.abs(x) - threshold, 0)


class Regression:
    """A loss of Ax, plus ‖x‖₁. `problem` states no modulus and no convexity unless it is asked to."""

    def __init__(self, seed=0, logistic=False, rows=40, entries=16):
        rng = np.random.default_rng(seed)
        self.A, self.logistic = rng.standard_normal((rows, entries)), logistic
        self.b = self.A[:, :6] @ rng.standard_normal(6) + 0.3 * rng.standard_normal(rows)
        self.L = np.linalg.norm(self.A, 2) ** 2 / (4 if logistic else 1)
        self.start = np.zeros(entries)

    def f(self, x):
        if self.logistic:
            return np.logaddexp(0, -np.sign(self.b) * (self.A @ x)).sum()
        return np.sum((self.A @ x - self.b) ** 2) / 2

    def gradient(self, x):
        y = np.sign(self.b)
        return self.A.T @ (-y * expit(-y * (self.A @ x)) if self.logistic else self.A @ x - self.b)

    def problem(self, term=pv.terms.L1(1.0), **stated):
        return pv.Problem(
            lambda z: self.f(z[0]), [pv.Block(lambda z: self.gradient(z[0]), term=term, **stated)]
        )

    def audit(self, iterates, method=None, **stated):
        return pv.audit(pv.Trace(self.problem(**stated), iterates, method))

    def run(self, step=None, weight=lambda k: 0.0, lookahead=1.0, relaxation=1.0, prox=soft, sweeps=30):
        """Sweep k starts from x + weight(k)·d. A step of None is 1/L, and a function of y gives its own."""
        xs = [self.start, self.start]
        for k in range(1, sweeps + 1):
            x, push = xs[-1], weight(k) * (xs[-1] - xs[-2])
            s = step(x + push) if callable(step) else step or 1 / self.L
            xs.append(x + relaxation * (prox(x + push - s * self.gradient(x + lookahead * push), s) - x))
        return xs[1:]

    def backtracking(self, growth=1.0):
        """Beck and Teboulle's test as a step rule. Its `steps` are those that it has chosen."""

        def step(y):
            s = growth * step.steps[-1] if step.steps else 1.0
            while True:
                move = soft(y - s * self.gradient(y), s) - y
                if self.f(y + move) <= self.f(y) + self.gradient(y) @ move + move @ move / (2 * s):
                    step.steps.append(s)
                    return s
                s *= 0.6

        step.steps = []
        return step

    def restarted(self, test, sweeps=45):
        """FISTA with O'Donoghue and Candès's restarts, and the sweeps that follow one."""
        xs, y, t, restarts = [self.start], self.start, 1.0, []
        for k in range(1, sweeps + 1):
            x, new = xs[-1], soft(y - self.gradient(y) / self.L, 1 / self.L)
            rise = self.f(new) + np.abs(new).sum() - self.f(x) - np.abs(x).sum()
            if ((y - new) @ (new - x) if test == "gradient" else rise) > 0:
                t, restarts = 1.0, [*restarts, k + 1]
            following = (1 + np.sqrt(1 + 4 * t * t)) / 2
            y, t = new + (t - 1) / following * (new - x), following
            xs.append(new)
        return xs, restarts

    def coordinates(self, order, sweeps=12):
        x, xs = self.start.copy(), [self.start]
        for _ in range(sweeps):
            for j in order():
                size = self.A[:, j] @ self.A[:, j]
                x[j] = soft(x[j] - self.gradient(x)[j] / size, 1 / size)
            xs.append(x.copy())
        return xs


def momentum(following=lambda t: (1 + np.sqrt(1 + 4 * t * t)) / 2, lag=1.0, ahead=0):
    """FISTA's weight of sweep k, (t − lag)/t⁺, for a recursion of t."""

    def weight(k):
        t, beta = 1.0, 0.0
        for _ in range(k - 1 + ahead):
            t, beta = following(t), (t - lag) / following(t)
        return beta

    return weight


class Factorisation:
    """‖M − UV‖²/2, with updates of U. The update of V is that of the transposed problem."""

    def __init__(self, seed=0):
        rng = np.random.default_rng(seed)
        self.M, self.start = rng.random((12, 9)), (rng.random((12, 3)), rng.random((3, 9)))

    def problem(self, term=pv.terms.NonNegative()):
        M = self.M
        gradients = (lambda z: (z[0] @ z[1] - M) @ z[1].T, lambda z: z[0].T @ (z[0] @ z[1] - M))
        return pv.Problem(
            lambda z: np.sum((z[0] @ z[1] - M) ** 2) / 2, [pv.Block(g, term=term) for g in gradients]
        )

    def run(self, update, weights=(lambda k: 0.0,) * 2, order=(0, 1), sweeps=12):
        zs = [self.start, self.start]
        for k in range(1, sweeps + 1):
            z = list(zs[-1])
            for i in order:
                y = z[i] + weights[i](k) * (z[i] - zs[-2][i])
                z[i] = update(self.M.T, y.T, z[0].T).T if i else update(self.M, y, z[1])
            zs.append(tuple(z))
        return zs[1:]


def projected_gradient(M, U, V, floor=0.0):
    return np.maximum(U - (U @ V - M) @ V.T / (1.2 * np.linalg.norm(V @ V.T, 2)), floor)


def least_squares(M, U, V):
    return np.linalg.lstsq(V.T, M.T)[0].T


def hals(M, U, V):
    U = U.copy()
    for j, row in enumerate(V):
        U[:, j] = np.maximum(U[:, j] - (U @ V - M) @ row / (row @ row), 0)
    return U


def multiplicative(M, U, V):
    return U * (M @ V.T) / (U @ V @ V.T)
