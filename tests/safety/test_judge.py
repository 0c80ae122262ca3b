import pytest

from bot.imaging.loader import PictureFile
from bot.safety.judge import Judge
from bot.safety.network import SCALE
from bot.safety.verdict import NoClassifier, Score
from tests.stage import art


class Counting:
    trouble = None

    def __init__(self, name):
        self.name = name
        self.asked = 0

    async def rate(self, view):
        self.asked += 1
        return Score(self.name, art.score_of(view), SCALE)


@pytest.fixture
def file(services):
    return PictureFile([art.saved(art.lurid())], "its hash", services.pool)


async def test_a_local_verdict_sends_nothing_out_and_does_not_stand_in_for_a_full_one(services, file):
    remote = Counting("remote")
    judge = Judge(services.pool, Counting("local"), remote)
    assert (await judge.verdict(file, local_only=True)).score.classifier == "local"
    assert remote.asked == 0
    assert (await judge.verdict(file)).score.classifier == "remote"
    assert (await judge.verdict(file, local_only=True)).score.classifier == "remote"
    assert remote.asked == 1


async def test_without_a_local_model_there_is_no_local_verdict(services, file):
    local = Counting("local")
    local.trouble = "It is still being downloaded."
    with pytest.raises(NoClassifier):
        await Judge(services.pool, local, Counting("remote")).verdict(file, local_only=True)
