"""The tables and figures of Hien, Phan and Gillis, Section 6."""

from palmverify.reproductions.experiment import Experiment
from palmverify.reproductions.titan import plans
from palmverify.reproductions.titan.completion_figures import figure_3, table_5
from palmverify.reproductions.titan.completion_tables import table_3, table_4
from palmverify.reproductions.titan.nmf_figures import figure_1, figure_2
from palmverify.reproductions.titan.nmf_tables import table_1, table_2
from palmverify.reproductions.titan.plans import DOCUMENTS, FACES, RATINGS

EXPERIMENTS = (
    Experiment(
        "titan/table-1", "Sparse NMF of face images: final errors", plans.nmf_with_guesses, table_1, FACES
    ),
    Experiment("titan/figure-1", "Sparse NMF of face images: speed", plans.nmf_four_ways, figure_1, FACES),
    Experiment(
        "titan/table-2", "Sparse NMF of documents: final errors", plans.nmf_two_ranks, table_2, DOCUMENTS
    ),
    Experiment("titan/figure-2", "Sparse NMF of documents: speed", plans.nmf, figure_2, DOCUMENTS),
    Experiment("titan/table-3", "The sets of ratings: sizes", plans.sizes, table_3, RATINGS),
    Experiment(
        "titan/table-4", "Matrix completion: test errors", plans.completion_both_moduli, table_4, RATINGS
    ),
    Experiment("titan/figure-3", "Matrix completion: speed", plans.completion, figure_3, RATINGS),
    Experiment(
        "titan/table-5", "Matrix completion: the gain from inertia", plans.completion, table_5, RATINGS
    ),
)
