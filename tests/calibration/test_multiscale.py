"""The multiscale test finds what is smooth, and shows it."""

import numpy as np
import pytest
from oracles import binomial_range
from skfda import FDataGrid

EVEN, UNEVEN = np.linspace(0, 1, 60), np.linspace(0, 1, 60) ** 2


def with_second_component(grid, component, variance, seed, method="multiscale"):
    rng = np.random.default_rng(seed)
    scores = rng.normal(size=(100, 2)) * np.sqrt([2, variance])
    values = scores @ [np.ones(60), component / component.std()] + rng.normal(size=(100, 60))
    test = FDataGrid(values, grid).rank_test(method=method, max_rank=1, n_reps=99, random_state=rng)
    return test.result_.sel(q=1)


@pytest.mark.slow
@pytest.mark.parametrize("grid", [EVEN, UNEVEN])
def test_it_finds_a_weak_smooth_component_that_the_misfit_misses(grid):
    found = {
        method: sum(with_second_component(grid, grid, 0.02, s, method).rejected for s in range(30))
        for method in ("multiplier", "multiscale")
    }
    assert found["multiscale"] >= 22
    assert found["multiplier"] <= 14


@pytest.mark.parametrize(
    ("component", "scale"),
    [
        (np.cos(np.pi * EVEN), "coarse"),
        (np.cos(8 * np.pi * EVEN), "fine"),
        (np.resize([1.0, -1.0], 60), "all"),
    ],
)
def test_the_scale_and_shape_of_the_missed_component(component, scale):
    result = with_second_component(EVEN, component, 0.15, 0)
    assert result.rejected
    assert result.strongest_scale == scale
    assert abs(np.corrcoef(result.missed_component, component)[0, 1]) > 0.9
    assert result.missed_component.var() == pytest.approx(0.15, rel=0.5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")
def test_many_coordinates_keep_the_level():
    """With nine directions for each of these six coordinates, a quarter of the samples reject."""
    grid, settings = np.linspace(0, 1, 20), {"max_rank": 2, "n_reps": 59}
    rejected = 0
    for seed in range(1000, 1120):
        rng = np.random.default_rng(seed)
        shapes = np.cos(np.outer([3, 6], grid))[:, :, None] * rng.normal(0, 2, (2, 1, 6))
        values = np.tensordot(rng.normal(size=(120, 2)), shapes, 1) + rng.normal(size=(120, 20, 6))
        test = FDataGrid(values, grid).rank_test(method="multiscale", random_state=seed, **settings)
        rejected += test.exceeds_max_rank_
    assert rejected <= binomial_range(120, 0.05)[1]
