import pytest

from macrorace.data import builtin


@pytest.fixture(scope="session")
def euro_area():
    return builtin("euro_area").frame


@pytest.fixture(scope="session")
def original():
    return builtin("awm2001").frame
