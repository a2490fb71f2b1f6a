"""Groups of vectors of unequal sizes, against the matrices that they stand for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skfda_rank._support import ragged
from skfda_rank._support.ragged import Ragged


@given(st.integers(0, 999), st.integers(1, 60), st.integers(2, 40), st.sampled_from([16, 2**20]))
def test_inner_products_are_those_of_the_scatter_matrices(seed, total, length, chunk):
    rng = np.random.default_rng(seed)
    rows, owner = rng.normal(size=(total, length)), rng.integers(7, size=total)
    scatter = np.array([rows[owner == k].T @ rows[owner == k] for k in range(7)])
    groups = Ragged(rows, owner, 7)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ragged, "_CHUNK", chunk)
        for gram in (groups._by_rows(), groups._by_scatter()):
            np.testing.assert_allclose(gram, np.einsum("aij,bij->ab", scatter, scatter), atol=1e-8)
        np.testing.assert_allclose(groups.map(lambda r: r.mT @ r), scatter, atol=1e-10)
    pairs = groups.joined(groups).merged(np.arange(7) % 2, 2).map(lambda r: r.mT @ r)
    np.testing.assert_allclose(pairs[1], 2 * scatter[1::2].sum(axis=0), atol=1e-10)
