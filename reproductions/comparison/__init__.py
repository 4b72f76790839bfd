"""All methods that apply, on the same problems."""

from palmverify.reproductions.comparison import summary
from palmverify.reproductions.experiment import Experiment

EXPERIMENTS = (
    Experiment("comparison/table-1", "All methods on the same problems", summary.jobs, summary.assemble),
)
