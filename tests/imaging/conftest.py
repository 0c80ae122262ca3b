from contextlib import closing

import pytest

from bot.imaging.decode import decode, inspect
from bot.imaging.pool import Pool
from tests.stage import art


def picture_of(file):
    return decode(inspect(art.saved(file)))


@pytest.fixture
def pool():
    with closing(Pool(2)) as pool:
        yield pool
