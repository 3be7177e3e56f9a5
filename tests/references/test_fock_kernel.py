"""The compiled loop."""

import numpy as np
import pytest
from scipy import sparse

from validation.references.fock._operator import Layout, Operator


@pytest.mark.parametrize("levels", [3, 8, 21])
def test_the_kernel_is_a_sum_of_kronecker_products(levels):
    generator, rows = np.random.default_rng(levels), 13
    baths = [sparse.random_array((rows, rows), density=0.3, rng=generator, format="csr") for _ in range(2)]
    systems = generator.normal(size=(2, levels, levels))
    by_row, by_level = generator.normal(size=rows), generator.normal(size=levels)
    layout = Layout(rows, rows, levels, parity=False)
    source, target, total = arrays = np.zeros((3, rows, layout.width))
    arrays[..., :levels] = generator.normal(size=(3, rows, levels))
    state = source[:, :levels]
    product = (by_row[:, None] + by_level) * state + sum(b @ state @ x for b, x in zip(baths, systems, strict=True))
    expected = 2 * product - target[:, :levels]
    expected_total = total[:, :levels] + 0.5 * expected

    products = [(b, x, False) for b, x in zip(baths, systems, strict=True)]
    Operator(layout, products, by_row, by_level).recur(source, target, 2.0, -1.0, total, 0.5)
    assert np.allclose(target[:, :levels], expected, rtol=0, atol=1e-12)
    assert np.allclose(total[:, :levels], expected_total, rtol=0, atol=1e-12)
    assert not arrays[..., levels:].any()
