import pytest

from tests.golden.cases import PLANTS, RECORDED, replay


@pytest.mark.parametrize("name", PLANTS)
def test_offers_and_settlements_are_the_recorded_ones(name, tmp_path):
    for file_name, text in replay(name, tmp_path).items():
        assert text == (RECORDED / file_name).read_text(encoding="utf-8")
