import pytest

from tests.models.hub import new_machine
from tests.support import DAYLIGHT, picture, save


@pytest.fixture
def machine():
    save(picture(DAYLIGHT), "in.png")
    return new_machine()
