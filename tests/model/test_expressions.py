import numpy as np
import pytest

from vspsh.bidding.day_ahead.milp import Model, names_in


def test_expressions_index_and_broadcast_as_arrays_do():
    rng, model = np.random.default_rng(0), Model(all_integer=False)
    table, row = model.auxiliary("table", (3, 4), 0, 1, step=1), model.auxiliary("row", (4,), 0, 1, step=1)
    values, factor = np.append(1, rng.random(16)), rng.random((3, 1))

    def formula(table, row):
        return 5 - factor * (table - 2 * row)[:, ::-1] + table[:, :1]

    expected = formula(values[1:13].reshape(3, 4), values[13:])
    assert formula(table, row).at(values) == pytest.approx(expected)
    assert formula(table, row).sum_after(1).at(values) == pytest.approx(expected.sum(axis=1))


def test_the_matrices_add_up_a_variable_that_appears_twice():
    model = Model(all_integer=False)
    mw = model.offer_mw("power", (2,), [10, 20])
    model.add(mw + mw[0] <= 7, "limit")
    matrices = model.maximizing((mw + mw + 1).sum_after(0))
    assert matrices.rows.toarray().tolist() == [[7, -2, 0], [7, -1, -1]]
    assert (matrices.objective.tolist(), matrices.upper.tolist()) == ([2, 2, 2], [1, 10, 20])
    assert names_in(matrices.column_blocks + matrices.row_blocks) == [
        "one",
        "power(0)",
        "power(1)",
        "limit(0)",
        "limit(1)",
    ]
