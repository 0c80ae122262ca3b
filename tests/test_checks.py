import hashlib
import random

import pytest

from bot import checks
from bot.errors import PurrviewError
from bot.imaging.loader import PictureFile
from tests.stage import art
from tests.stage.internet import KEY


def as_file(services, data):
    return PictureFile([data], hashlib.sha256(data).hexdigest(), services.pool)


async def test_each_drawing_is_new_harmless_and_recognised_when_shrunk(services, monkeypatch):
    monkeypatch.setattr(checks, "random", random.Random(1))
    drawings = {checks.random_drawing() for _ in range(10)}
    assert len(drawings) == 10
    for drawing in drawings:
        await checks.classify_drawing(services, as_file(services, drawing))
        await checks.match_shrunk_copy(services, as_file(services, drawing))


async def test_a_classifier_that_flags_the_drawing_fails(services):
    with pytest.raises(PurrviewError, match="flagged a harmless drawing"):
        await checks.classify_drawing(services, as_file(services, art.saved(art.lurid())))


@pytest.mark.parametrize("more_settings", [{"UPLOADFILTER_API_KEY": f"not-{KEY}"}])
async def test_the_local_model_does_not_cover_for_a_remote_one_that_fails(services):
    with pytest.raises(PurrviewError, match="Uploadfilter gave no verdict"):
        await checks.classify_drawing(services, as_file(services, checks.random_drawing()))


async def test_nekosia_fails_when_its_picture_is_no_picture(services, internet):
    await checks.fetch_from_nekosia(services)
    internet.faults["cdn.nekosia.cat"] = 200
    with pytest.raises(PurrviewError):
        await checks.fetch_from_nekosia(services)
