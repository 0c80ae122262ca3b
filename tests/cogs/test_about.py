from types import SimpleNamespace

import pytest

from tests.cogs.conftest import words

PORTAL_POLICY = "https://portal.example/privacy"
OWNER = SimpleNamespace(id=7, name="moss_fox")


def in_the_portal(community, **fields):
    community.bot._application = SimpleNamespace(**{"privacy_policy_url": None, "team": None, "owner": OWNER} | fields)


async def answer(community, command, person=None):
    return words((await (person or community.member).slash(community.general, command)).response)


@pytest.mark.parametrize("command", ["help", "privacy"])
class TestThePolicyAndTheContact:
    @pytest.mark.parametrize(
        "more_settings", [{"PRIVACY_POLICY_URL": "https://club.example/p", "OPERATOR_CONTACT": "`bots@club.example"}]
    )
    async def test_come_from_the_settings_first(self, community, command):
        in_the_portal(community, privacy_policy_url=PORTAL_POLICY)
        text = await answer(community, command)
        assert "https://club.example/p" in text
        assert "host: `bots@club.example`" in text
        assert PORTAL_POLICY not in text
        assert OWNER.name not in text

    async def test_default_to_the_applications_own(self, community, command):
        in_the_portal(community, privacy_policy_url=PORTAL_POLICY)
        text = await answer(community, command)
        assert PORTAL_POLICY in text
        assert "<@7> (`moss_fox`)" in text

    async def test_name_a_teams_owner_and_not_its_stand_in(self, community, command):
        in_the_portal(community, team=SimpleNamespace(owner=OWNER), owner=SimpleNamespace(id=8, name="team8"))
        text = await answer(community, command)
        assert OWNER.name in text
        assert "team8" not in text
        assert "Privacy policy" not in text


async def test_help_opens_with_the_first_commands_for_a_moderator_only(community):
    assert (await answer(community, "help", community.moderator)).startswith("### For moderators\n`/scan setup`")
    assert "/scan queue" not in await answer(community, "help")


@pytest.mark.parametrize(("more_settings", "asked"), [({}, True), ({"DANBOORU_ENABLED": "0"}, False)])
async def test_privacy_says_that_danbooru_gets_a_signature_and_no_copy(community, asked):
    text = await answer(community, "privacy")
    assert "a small copy of the picture to Fluffle and trace.moe." in text
    assert ("send Danbooru a short signature" in text) is asked
