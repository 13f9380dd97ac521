import pytest
from market.cases import write_two_plants


@pytest.fixture
def two_plants(tmp_path):
    return write_two_plants(tmp_path)
