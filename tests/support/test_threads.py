"""The limit on BLAS's threads is lifted, in whatever order overlapping fits end."""

from threadpoolctl import threadpool_info, threadpool_limits

from skfda_rank._support.threads import single_threaded


def counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_fits_that_overlap_restore_the_threads():
    with threadpool_limits(2, "blas"):
        before, first, second = counts(), single_threaded(), single_threaded()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert counts() == {1}
        second.__exit__(None, None, None)
        assert counts() == before == {2}
