import numpy as np
import scipy.sparse
from numpy.testing import assert_array_equal

import palmverify as pv
from palmverify.kernels import recycling


def test_memory_returns_only_when_its_last_view_is_gone():
    empty, shape = recycling.Recycler(), (2, recycling.LEAST_ENTRIES)
    first = empty(shape)
    address, view = first.ctypes.data, first.T[3:].T
    del first
    second = empty(shape)
    assert not np.shares_memory(second, view)
    del view
    assert empty(shape).ctypes.data == address


def test_recorded_updates_are_not_overwritten(monkeypatch):
    M = scipy.sparse.random_array((20, 30), density=0.3, rng=0)

    def updates():
        problem, start = pv.applications.sparse_nmf(M, 3, 5), pv.applications.nmf_start(M, 3)
        return pv.solve(problem, start, pv.TITAN(order=pv.orders.Repeated(2)), 6, 0, record=True).updates

    expected = updates()
    monkeypatch.setattr(recycling, "LEAST_ENTRIES", 1)
    for found, wanted in zip(updates(), expected, strict=True):
        assert_array_equal(found.value, wanted.value)


def test_a_run_that_nobody_watches_is_the_same_run():
    M = np.random.default_rng(0).random((6, 7))
    arguments = (
        pv.applications.sparse_nmf(M, 2, 3),
        pv.applications.nmf_start(M, 2),
        pv.TITAN(order=pv.orders.Repeated(3)),
        5,
        0,
    )
    sizes = []
    watched = pv.solve(
        *arguments, callback=lambda now: sizes.extend(update.value.size for update in now.updates)
    )
    assert sizes == ([12] * 3 + [14] * 3) * 5
    assert_array_equal(pv.solve(*arguments).objective, watched.objective)
