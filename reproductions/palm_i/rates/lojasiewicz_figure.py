"""Figure 1 of the slides: a drawing of the Łojasiewicz property."""

import numpy as np

from palmverify.reproductions import style
from palmverify.reproductions.experiment import Jobs, Results, Setup
from palmverify.reproductions.items import Item, Plot


def jobs(setup: Setup) -> Jobs:
    """A drawing needs no runs."""
    return {}


def assemble(setup: Setup, results: Results) -> Item:
    """Three functions that have the property at 0, and one that has not."""
    figure, (graphs, slopes) = style.panels(2)
    x, near = np.linspace(-1, 1, 400), np.geomspace(1e-8, 1, 2000)
    for index, (power, name) in enumerate([(1, "|x|, θ = 0"), (2, "x², θ = 1/2"), (4, "x⁴, θ = 3/4")]):
        graphs.plot(x, np.abs(x) ** power, label=name, **style.line(index))
        slopes.loglog(near**power, power * near ** (power - 1), **style.line(index))
    graphs.plot(x, np.exp(1 - x**-2), label="exp(1 − 1/x²), no θ < 1", **style.line(3))
    near = near[near > 0.1]
    slopes.loglog(np.exp(1 - near**-2), 2 * near**-3 * np.exp(1 - near**-2), **style.line(3))
    graphs.set(xlabel="x", ylabel="G(x)", ylim=(0, 1.5))
    graphs.legend(loc="upper center")
    slopes.set(xlabel="G(x) − G(0)", ylabel="dist(0, ∂G(x))", xlim=(1e-8, 1), ylim=(1e-6, 10))
    caption = "The flatter G is at its minimum, the larger θ, which is the slope of the lines on the right."
    return Item(
        budget="a drawing",
        paper_budget="a drawing",
        notes=[
            "The slide is a sketch. This one is drawn from its Definition 1: |G(x) − G(0)|^θ ≤ c dist(0, "
            "∂G(x))."
        ],
        plots=[Plot("lojasiewicz", caption, figure)],
    )
