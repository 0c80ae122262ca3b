"""`/scan rule` and `/scan trap`."""

import discord
import pytest

from bot.domain import Action, Rule, RuleSensitivity, Spam
from bot.domain.audit import Actor
from tests.cogs.conftest import labels, words


def settings(community):
    return community.bot.get_cog("Scan").store.servers.get(community.guild.id)


async def reconnect(community):
    """Restart, with the event that Discord then sends for each server and simcord does not."""
    await community.restart()
    with community.env._bot_scope():
        community.bot.dispatch("guild_available", community.bot.get_guild(community.guild.id))
    await community.settle()


async def test_running_a_rule_again_changes_only_the_options_given_and_it_outlasts_a_restart(community):
    gallery = community.gallery
    await community.enable()
    await community.scan("rule", channel=gallery, sensitivity="off", action="delete")
    answer = await community.scan("rule", channel=gallery, action="report", spam="off")
    assert answer.ephemeral
    assert "The blocklist still applies" in words(answer)
    await community.restart()
    assert settings(community).rules == (Rule(gallery.id, False, RuleSensitivity.off, Action.report, Spam.off),)
    assert f"<#{gallery.id}> `sensitivity:off` `action:report` `spam:off`" in words(await community.scan("status"))


async def test_reset_removes_a_rule_and_with_options_starts_it_afresh(community):
    await community.scan("rule", role=community.role, sensitivity="relaxed")
    await community.scan("rule", role=community.role, action="report", reset=True)
    assert settings(community).rules == (Rule(community.role.id, True, action=Action.report),)
    assert "no longer has a rule" in words(await community.scan("rule", role=community.role, reset=True))
    assert "has no rule of its own" in words(await community.scan("rule", role=community.role))
    assert "There are no rules" in words(await community.scan("rule"))


async def test_a_rule_needs_exactly_one_target_that_is_not_everyone(community):
    answers = [
        await community.scan("rule", action="delete"),
        await community.scan("rule", channel=community.general, role=community.role, action="delete"),
        await community.scan("rule", role=community.guild.default_role, action="delete"),
    ]
    assert all("Nothing was changed" in words(answer) for answer in answers)
    assert settings(community).rules == ()


async def test_a_rule_that_can_have_no_effect_says_why(community):
    assert "Scanning is off" in words(await community.scan("rule", channel=community.general, action="delete"))
    await community.enable()
    await community.scan("exempt", channel=community.category, role=community.role)
    assert "channel is exempt" in words(await community.scan("rule", channel=community.gallery, action="delete"))
    assert "role is exempt" in words(await community.scan("rule", role=community.role, action="delete"))
    assert "age-restricted" in words(await community.scan("rule", channel=community.adult, action="delete"))
    assert "Needs attention" not in words(await community.scan("rule", channel=community.general, action="report"))


async def test_many_rules_are_listed_in_pages(community):
    for channel_id in range(1, 31):
        rule = Rule(channel_id, action=Action.delete)
        await community.bot.moderation.settings.set_rule(community.guild.id, rule, Actor(None, 0))
    listing = await community.scan("rule")
    assert "30 rules" in words(listing)
    assert "<#26>" not in words(listing)
    await community.moderator.click(listing.message, label="Next")
    assert "<#26>" in words(listing)
    assert labels(listing) == ["Previous"]


async def test_the_trap_is_named_in_status_until_it_is_reset(community):
    await community.enable(spam="timeout")
    trap = f"<#{community.gallery.id}>"
    assert "they are timed out" in words(await community.scan("trap", channel=community.gallery))
    await community.restart()
    assert f"{trap} is the trap channel" in words(await community.scan("trap"))
    assert f"**Trap channel:** {trap}" in words(await community.scan("status"))
    assert "There is no trap channel" in words(await community.scan("trap", reset=True))
    assert trap not in words(await community.scan("status"))


async def test_the_trap_and_the_log_channel_are_never_the_same(community):
    await community.enable()
    assert "must be different" in words(await community.scan("trap", channel=community.log))
    await community.scan("trap", channel=community.gallery)
    assert "must be different" in words(await community.enable(log_channel=community.gallery))
    assert "not both" in words(await community.scan("trap", channel=community.general, reset=True))
    assert settings(community).trap_channel_id == community.gallery.id


@pytest.fixture
async def doomed(community):
    """A channel and a role that the settings name in every way."""
    channel = community.guild.create_text_channel("doomed")
    role = community.guild.create_role("doomed")
    await community.settle()
    await community.scan("exempt", channel=community.general)
    await community.scan("exempt", channel=channel, role=role)
    await community.scan("rule", channel=channel, action="delete")
    await community.scan("rule", role=role, action="delete")
    await community.scan("trap", channel=channel)
    return channel, role


async def test_a_deleted_channel_or_role_leaves_the_exemptions_the_rules_and_the_trap(community, doomed):
    channel, role = doomed
    await community.bot.get_channel(channel.id).delete()
    await community.bot.get_guild(community.guild.id).get_role(role.id).delete()
    await community.settle()
    assert (settings(community).named_channels, settings(community).named_roles) == ({community.general.id}, set())


async def test_so_does_one_that_was_deleted_while_the_bot_was_away(community):
    await community.bot.moderation.settings.exempt(community.guild.id, [77, community.general.id], [88], Actor(None, 0))
    await reconnect(community)
    assert (settings(community).named_channels, settings(community).named_roles) == ({community.general.id}, set())


async def test_an_archived_thread_keeps_its_rule_over_a_restart_and_loses_it_when_deleted(community):
    gallery = community.bot.get_channel(community.gallery.id)
    thread = await gallery.create_thread(name="sketches", type=discord.ChannelType.public_thread)
    await community.settle()
    await community.scan("rule", channel=community.gallery.threads[0], action="delete")
    await thread.edit(archived=True)
    await reconnect(community)
    assert settings(community).named_channels == {thread.id}
    await (await community.bot.fetch_channel(thread.id)).delete()
    await community.settle()
    assert settings(community).rules == ()
