import numpy as np
import pytest

from vspsh.forecast.regression import ewma, ridge


def test_a_running_mean_weighs_each_earlier_day_by_its_age():
    days = np.random.default_rng(0).normal(size=(150, 2))
    expected = [np.average(days[: at + 1], axis=0, weights=0.5 ** (np.arange(at, -1, -1) / 30)) for at in range(150)]
    assert ewma(days, 30) == pytest.approx(np.array(expected))


def test_each_error_is_the_one_that_a_fit_without_that_row_makes():
    rng = np.random.default_rng(0)
    inputs, outputs, weights = rng.normal(size=(12, 5)), rng.normal(size=(12, 2)), rng.uniform(0.1, 1, 12)
    _, errors = ridge(inputs, outputs, weights, 0.5, inputs[0])
    for row in range(12):
        rest = np.arange(12) != row
        predicted, _ = ridge(inputs[rest], outputs[rest], weights[rest], 0.5, inputs[row])
        assert errors[row] == pytest.approx(outputs[row] - predicted)


def test_with_no_penalty_it_finds_an_exact_line():
    inputs = np.arange(5.0)[:, None]
    assert ridge(inputs, 3 * inputs + 7, np.ones(5), 0, np.array([10.0]))[0] == pytest.approx([37])
