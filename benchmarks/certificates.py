"""Evidence on the reference and on PALM-I's monitors, at the sizes of the paper's two experiments.

Run it as `python -m benchmarks.certificates`. It takes about half a minute on one core.
"""

from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np

import palmverify as pv
from palmverify.applications.ellipsoids import ellipsoid_start, random_ellipsoid_qp
from palmverify.applications.kkt import kkt_meter
from palmverify.applications.transport import multimarginal_transport, transport_optimum, transport_start
from palmverify.arrays import Point
from palmverify.parameters.schedules import Floored, Power
from palmverify.subsolvers import InexactProjection, Subproblem, solve_subproblem

SAMPLES = 150
AUDITED_SWEEPS = 100
GOOD_STARTS = 100


def run_to(problem: pv.Problem, start: Point, method: pv.InexactPALM, violation: float) -> pv.Run:
    """A run that stops on the relative KKT violation, or after 1000 sweeps."""
    meter = kkt_meter(problem)
    return pv.solve(problem, start, method, 1000, 0, callback=lambda step: meter(step.z) < violation)


def error_bounds(problem: pv.Problem, start: Point, build: Callable[..., pv.InexactPALM], stop: float) -> str:
    """The reference's bounds on evenly spaced subproblems of one run, each solved afresh from CVXPY."""
    tasks: list[Subproblem] = []

    def recording(task: Subproblem) -> InexactProjection:
        tasks.append(task)
        return solve_subproblem(task)

    run_to(problem, start, build(subsolver=recording), stop)
    chosen = np.unique(np.linspace(0, len(tasks) - 1, SAMPLES).astype(int))
    bounds = np.array([pv.exact_projection(tasks[i].set, tasks[i].target).error_bound for i in chosen])
    return (
        f"{len(bounds)} of {len(tasks)} subproblems, {np.mean(bounds <= 1e-9):.0%} within 1e-9, "
        f"median {np.median(bounds):.1e}, largest {bounds.max():.1e}"
    )


def audit_summary(problem: pv.Problem, start: Point, method: pv.InexactPALM) -> str:
    """The verdict, the checks that do not hold, and the constants."""
    report = pv.audit(pv.solve(problem, start, method, AUDITED_SWEEPS, 0))
    others = [f"{check.name} {check.verdict}" for check in report.checks if check.verdict != "holds"]
    values = {name: value for check in report.checks for name, value in check.values.items()}
    shown = [f"{name} {value:.3g}" for name, value in values.items() if "block" not in name or "0" in name]
    return f"{report.verdict} (but {', '.join(others) or 'none'}); {', '.join(shown)}"


def good_starts(problem: pv.Problem, method: pv.InexactPALM) -> str:
    """How near the optimum the runs from perturbed optima end."""
    starts = (transport_start(seed=seed, deviation=1e-3) for seed in range(GOOD_STARTS))
    ends = np.array([run_to(problem, start, method, 1e-6).objective[-1] for start in starts])
    gaps = np.abs(ends - problem.f(transport_optimum()))
    return f"{np.mean(gaps < 1e-5):.0%} within 1e-5, largest gap {gaps.max():.1e}"


def main() -> None:
    transport = multimarginal_transport()
    for name, problem, start, sigma, floor, stop in (
        ("transport", transport, transport_start(), 0.01, 1e-7, 1e-6),
        ("ellipsoids", random_ellipsoid_qp(), ellipsoid_start(), 1.0, 1e-6, 1e-5),
    ):
        modulus = cast(float, problem.joint_lipschitz)
        settings = {
            "as printed": partial(pv.InexactPALM, sigma, Floored(Power(0.1, 0.75), floor)),
            "inside the theory": partial(pv.InexactPALM, 1.1 * modulus, Power(0.1, 1.5)),
        }
        for label, build in settings.items():
            print(f"{name}, {label}: {error_bounds(problem, start, build, stop)}")
            if problem is transport:
                print(f"  good starts: {good_starts(problem, build())}")
        method = settings["inside the theory"]()
        print(f"  audit: {audit_summary(problem, start, method)}")
        if problem is transport:
            print(f"  audit, good start: {audit_summary(problem, transport_start(deviation=1e-3), method)}")


if __name__ == "__main__":
    main()
