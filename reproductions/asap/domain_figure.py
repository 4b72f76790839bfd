"""Figure 1: the nonseparable domain of Example 4.2(b)."""

from typing import Any

from palmverify.reproductions import style
from palmverify.reproductions.asap.runs import TARGET, corner_path
from palmverify.reproductions.experiment import Jobs, Results, Setup
from palmverify.reproductions.items import Item, Plot
from palmverify.reproductions.jobs import Job

STARTS = ((0.9, 0.1), (1.9, 0.6))
OUTLINE = ((0, 2, 2, 1, 1, 0, 0), (0, 0, 2, 2, 1, 1, 0))


def jobs(setup: Setup) -> Jobs:
    """ASAP on that domain, from two starts."""
    return {start: Job(corner_path, cost=0.1, start=start) for start in STARTS}


def assemble(setup: Setup, results: Results) -> Item:
    """The drawing, beside the paths of ASAP."""
    figure, (domain, paths) = style.panels(2)
    for axes in (domain, paths):
        axes.fill(*OUTLINE, color="0.88")
        axes.set(xlabel="x", ylabel="y", aspect="equal", xlim=(-0.1, 2.1), ylim=(-0.1, 2.1))
        axes.set(xticks=[0, 1, 2], yticks=[0, 1, 2])
        axes.grid(False)
    hatched: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.45", "linewidth": 0}
    domain.fill([0, 2, 2, 0], [0, 0, 1, 1], hatch="--", label="D₁", **hatched)
    domain.fill([1, 2, 2, 1], [0, 0, 2, 2], hatch="||", label="D₂", **hatched)
    domain.plot([1, 0, 0, 2, 2], [1, 1, 0, 0, 1], color=style.COLOURS[1], label="edge in D₁")
    domain.plot([1, 1, 2, 2, 1], [1, 2, 2, 0, 0], "--", color=style.COLOURS[0], label="edge in D₂")
    domain.plot(1, 1, "ko")
    domain.set(title="dom H = D₁ ∪ D₂")
    domain.legend(loc="upper left", fontsize=8)
    for index, (path, _) in enumerate(results.values()):
        paths.plot(*path.T, color=style.COLOURS[index])
        paths.plot(*path[0], **style.points(index))
        paths.plot(*path[-1], color=style.COLOURS[index], marker=style.MARKERS[index], markersize=8)
    paths.plot(*TARGET, "k*", markersize=10)
    paths.annotate("target", TARGET, xytext=(0, 8), textcoords="offset points", ha="center")
    paths.set(title="ASAP, from open marks to full ones")
    ends = " and ".join(f"({path[-1, 0]:.3g}, {path[-1, 1]:.3g})" for path, _ in results.values())
    return Item(
        budget=f"a drawing, and {len(results)} runs of 40 sweeps",
        paper_budget="a drawing",
        notes=[
            "The left panel follows the paper's caption. The set is no product of two sets, but each of "
            "its horizontal and vertical sections is an interval, so H is biconvex and its partial proxes "
            "are clips.",
            f"The right panel is ours. ASAP minimises half the squared distance to {TARGET} over the set, "
            f"with steps of 1/4. It ends at {ends}.",
        ],
        plots=[Plot("domain", "The domain of Example 4.2(b), and ASAP on it.", figure)],
        audits=[audit for _, audit in results.values()],
    )
