"""What is minimised: f(z) plus a nonsmooth part, over a tuple z of arrays."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Protocol, TypeGuard

import numpy as np

from palmverify.arrays import EPSILON, Array, Point, real_array
from palmverify.errors import InputError, positive
from palmverify.terms import Term, Zero, as_term

Modulus = float | Callable[[Point], float] | None
# A constant that holds while block i has norm at most radii[i].
LocalConstant = float | Callable[[Sequence[float]], float] | None


@dataclass(frozen=True)
class Kernel:
    """A Bregman kernel φ for one block (Hien, Phan and Gillis, §4.3).

    Parameters
    ----------
    value, gradient
        φ(x) and ∇φ(x).
    prox
        `prox(p, step)` minimises φ(u) − ⟨p, u⟩ + step·g(u) over u, where g is the block's term.
    strong_convexity
        ρ_φ > 0.
    modulus
        An L for which Lφ − f is convex in the block: a number, a function of z, or None to backtrack.
    """

    value: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    prox: Callable[[Array, float], Array]
    strong_convexity: float = 1.0
    modulus: Modulus = None

    def __post_init__(self) -> None:
        positive(self.strong_convexity, "the strong convexity of a kernel")


@dataclass(frozen=True)
class Block:
    """One block of variables. What is not stated here is not assumed.

    Parameters
    ----------
    gradient
        `gradient(z)` is the gradient of f in this block. Only methods that minimise exactly do without.
    lipschitz
        Its Lipschitz modulus in this block: a number, a function of z, or None to backtrack.
    term
        The block's nonsmooth term: one of `palmverify.terms`, a set, or a PyProximal operator.
    convex
        Whether f is convex in this block.
    minimiser
        `minimiser(z, centre, weight)` minimises f + term + weight·‖x − centre‖²/2 over this block.
        Gauss–Seidel calls it with weight 0.
    kernel
        A `Kernel`, or a function of z that gives one, for the Bregman surrogate.
    curvature
        `curvature(z)` is a positive definite H above the Hessian of f in this block, for the quadratic
        surrogate: an array of the block's shape (a diagonal), or a square matrix on the flattened block.

    Examples
    --------
    >>> Block(gradient=lambda z: 2 * z[0], lipschitz=2.0, convex=True).term
    Zero()
    """

    gradient: Callable[[Point], Array] | None = None
    lipschitz: Modulus = None
    term: Term = field(default_factory=Zero)
    convex: bool = False
    minimiser: Callable[[Point, Array, float], Array] | None = None
    kernel: Kernel | Callable[[Point], Kernel] | None = None
    curvature: Callable[[Point], Array] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "term", as_term(self.term))
        if not callable(self.gradient) and not (self.gradient is None and callable(self.minimiser)):
            raise InputError(
                "a block needs gradient(z), a function of the whole point, or an exact minimiser"
            )
        if self.lipschitz is not None and not callable(self.lipschitz):
            positive(self.lipschitz, "lipschitz", or_zero=True)

    def kernel_at(self, z: Point) -> Kernel:
        """The Bregman kernel at z."""
        if self.kernel is None:
            raise InputError("the Bregman surrogate needs Block(kernel=...)")
        return self.kernel if isinstance(self.kernel, Kernel) else self.kernel(z)


@dataclass(frozen=True)
class Coupling:
    """A nonsmooth part H(z) that need not be a sum over blocks (Nikolova and Tan, (1)).

    Parameters
    ----------
    value
        H(z); infinite outside its domain.
    prox
        `prox(i, x, step, z)` minimises H(z with block i set to u) + ‖u − x‖² / (2 step) over u.
    convex
        Whether H is convex in each block: one flag, or one for each block.
    gradient
        Where H is a smooth h plus terms of single blocks, `gradient(i, z)` is ∇ᵢh(z).
    lipschitz
        The ξ of their (38): a Lipschitz constant of ∇ᵢh in the other blocks. It is a number, or a function
        of a list of bounds on the blocks' norms.
    """

    value: Callable[[Point], float]
    prox: Callable[[int, Array, float, Point], Array]
    convex: bool | Sequence[bool] = False
    gradient: Callable[[int, Point], Array] | None = None
    lipschitz: LocalConstant = None


@dataclass(frozen=True)
class Lojasiewicz:
    """The statement (F(z) − minimum)^exponent ≤ constant · dist(0, ∂F(z)) at every iterate."""

    exponent: float
    constant: float
    minimum: float = 0.0

    def __post_init__(self) -> None:
        positive(self.constant, "the Łojasiewicz constant")
        if not 0 <= self.exponent < 1:
            raise InputError(f"a Łojasiewicz exponent lies in [0, 1), not at {self.exponent!r}")


class Restriction(Protocol):
    """f as a function of one block, the others fixed. It may keep products of the fixed blocks."""

    def value(self, x: Array) -> float: ...

    def gradient(self, x: Array) -> Array: ...

    def modulus(self, x: Array) -> float | None: ...


@dataclass(frozen=True)
class Problem:
    """Minimise f(z) + Σ termᵢ(z[i]), or f(z) + H(z) with a coupling H.

    Parameters
    ----------
    f
        The smooth part, a function of the tuple z.
    blocks
        One `Block` for each array of z.
    coupling
        A nonsmooth part that takes the place of the blocks' terms.
    joint_lipschitz
        A constant L with ‖∇ᵢf(z) − ∇ᵢf(z′)‖ ≤ L‖z − z′‖ for every block i. It is a number, or a function of
        a list of bounds on the blocks' norms. Without it the subgradient bounds end `inconclusive`.
    magnitude
        The size of the terms that f sums, as a number or a function of z. The audit estimates it otherwise.
    accelerator
        Called once a run, it gives a function `(i, z) -> Restriction` that reuses products. Only the solver
        calls it, so the audit also checks it against `f`, `gradient` and `lipschitz`.
    shapes
        The blocks' shapes, against which a start is checked.
    lojasiewicz
        A known Łojasiewicz inequality, which turns the finite-length check into a bound.

    Examples
    --------
    >>> from palmverify.terms import L1
    >>> problem = Problem(lambda z: np.sum(z[0] ** 2), [Block(lambda z: 2 * z[0], 2.0, L1(1.0))])
    >>> problem.objective((np.array([1.0, -2.0]),))
    8.0
    """

    f: Callable[[Point], float]
    blocks: Sequence[Block]
    coupling: Coupling | None = None
    _: KW_ONLY
    joint_lipschitz: LocalConstant = None
    magnitude: float | Callable[[Point], float] | None = None
    accelerator: Callable[[], Callable[[int, Point], Restriction]] | None = None
    shapes: Sequence[tuple[int, ...]] | None = None
    lojasiewicz: Lojasiewicz | None = None

    def __post_init__(self) -> None:
        if not callable(self.f):
            raise InputError("f must be a function of the tuple of blocks")
        object.__setattr__(
            self, "blocks", (self.blocks,) if isinstance(self.blocks, Block) else tuple(self.blocks)
        )
        if not self.blocks or not all(isinstance(block, Block) for block in self.blocks):
            raise InputError("blocks must be a list of one or more Block objects")
        if self.joint_lipschitz is not None and not callable(self.joint_lipschitz):
            positive(self.joint_lipschitz, "joint_lipschitz", or_zero=True)
        if self.coupling is None:
            return
        if not all(isinstance(block.term, Zero) for block in self.blocks):
            raise InputError(
                "the prox of a coupling plus a term is unknown: move the terms into the coupling"
            )
        if np.ndim(self.coupling.convex) and np.size(self.coupling.convex) != len(self.blocks):
            raise InputError(f"the coupling's `convex` needs one flag, or {len(self.blocks)}")

    def parts(self, values: Any, name: str = "the start") -> Sequence[Any]:
        """A user's point as it is, with one item for each block. A lone block needs no tuple around it."""
        count = len(self.blocks)
        if count == 1 and not (isinstance(values, tuple | list) and len(values) == 1):
            values = (values,)
        if not hasattr(values, "__len__") or len(values) != count:
            found = len(values) if hasattr(values, "__len__") else type(values).__name__
            raise InputError(f"{name} must hold {count} arrays, one for each block; found {found}")
        return values

    def point(self, values: Any, name: str = "the start", *, finite: bool = True) -> Point:
        """A float64 copy of a user's point, one array for each block."""
        z = tuple(
            np.array(real_array(x, f"block {i} of {name}", finite=finite), order="C")
            for i, x in enumerate(self.parts(values, name))
        )
        for i, shape in enumerate(self.shapes or ()):
            if z[i].shape != tuple(shape):
                raise InputError(f"block {i} of {name} has shape {z[i].shape}, but the problem needs {shape}")
        return z

    def smooth_value(self, z: Point) -> float:
        """f(z), as a float."""
        return _number(self.f(z), "f")

    def nonsmooth_value(self, z: Point) -> float:
        """The sum of the terms, or the coupling, at z."""
        if self.coupling is not None:
            return _number(self.coupling.value(z), "the coupling")
        return sum(block.term.value(x) for block, x in zip(self.blocks, z, strict=True))

    def objective(self, z: Point) -> float:
        """f plus the nonsmooth part."""
        return self.smooth_value(z) + self.nonsmooth_value(z)

    def gradient(self, index: int, z: Point) -> Array:
        """The gradient of f in one block, with its shape checked."""
        gradient = self.blocks[index].gradient
        if gradient is None:
            raise InputError(f"this method needs the gradient of block {index}")
        return shaped_like(gradient(z), z[index], f"the gradient of block {index}")

    def prox(self, index: int, x: Array, step: float, z: Point, term: Term | None = None) -> Array:
        """The prox of the nonsmooth part in one block, the others fixed at z; or that of another `term`."""
        if self.coupling is not None:
            result = self.coupling.prox(index, np.array(x), step, z)
            return shaped_like(result, x, f"the coupling's prox in block {index}")
        result = (term or self.blocks[index].term).prox(x, step)
        return shaped_like(result, x, f"the prox of block {index}", copy=False)

    def nonsmooth_is_convex(self, index: int) -> bool:
        """Whether the nonsmooth part is stated to be convex in this block."""
        if self.coupling is None:
            return self.blocks[index].term.convex
        return bool(np.broadcast_to(self.coupling.convex, len(self.blocks))[index])


def shaped_like(result: Any, block: Array, name: str, *, copy: bool = True) -> Array:
    """What a user's function returned for a block. It is copied, as the function may reuse its buffer."""
    if isinstance(result, np.ndarray) and result.dtype.kind == "c":
        raise InputError(
            f"{name} is complex, but the block is real; for a complex block give a complex start"
        )
    array = real_array(result, name, finite=False)
    if array.shape != block.shape:
        raise InputError(f"{name} has shape {array.shape}, but the block has shape {block.shape}")
    return array.copy(order="K") if copy else array


def evaluate(stated: float | Callable[[Any], float] | None, argument: Any, name: str) -> float | None:
    """A constant that is stated as a number or as a function; None where it is not stated."""
    if stated is None:
        return None
    value = _number(stated(argument) if callable(stated) else stated, name)
    if value < 0:
        raise InputError(f"{name} is negative: {value}")
    return value


def usable_modulus(modulus: float) -> float:
    """A modulus to divide by. Any larger number is a modulus too (Bolte et al., Remark 3.1(iii))."""
    return 1.0 if modulus < 1e-290 else modulus


def is_usable(modulus: float | None) -> TypeGuard[float]:
    """Whether a stated modulus fixes the step."""
    return modulus is not None and usable_modulus(modulus) == modulus < math.inf


def _number(value: Any, name: str) -> float:
    if isinstance(value, float):
        return float(value)
    if value is None:
        raise InputError(f"{name} returned None, not a number")
    if np.iscomplexobj(value) and np.all(np.abs(np.imag(value)) <= 4 * EPSILON * np.abs(value)):
        value = np.real(value)  # as `numpy.vdot(r, r)` gives it
    array = real_array(value, f"the value of {name}", finite=False)
    if array.size != 1:
        raise InputError(f"{name} must give one number, not an array of shape {array.shape}")
    return float(array.item())
