import pytest

from heatsweep.tasks.kinds.supply.examples.kranj import write_kranj
from supply_cases import Cases, write_plain_study


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    return Cases(write_plain_study(tmp_path_factory.mktemp("plain")))


@pytest.fixture(scope="session")
def kranj_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kranj")
    write_kranj(folder)
    return folder


@pytest.fixture(scope="session")
def kranj(kranj_folder):
    return Cases(kranj_folder)
