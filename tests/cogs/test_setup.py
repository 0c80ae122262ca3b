from datetime import timedelta

import discord
import pytest

from bot.domain import Action, Preview, Sensitivity, Spam
from tests.cogs.conftest import labels, parts, words

CHANNEL_PICKER, MENU = 8, 3


async def join(community, system_channel, *, ago=timedelta(), locale=discord.Locale.american_english):
    """Tell the bot that it has joined its server."""
    stored = community.env.backend.get_guild(community.guild.id)
    stored.system_channel_id = system_channel and system_channel.id
    await community.restart()
    guild = community.bot.get_guild(community.guild.id)
    guild.me.joined_at = discord.utils.utcnow() - ago
    guild.preferred_locale = locale
    with community.env._bot_scope():
        community.bot.dispatch("guild_join", guild)
    await community.settle()


@pytest.fixture
async def welcome(community):
    await join(community, community.general)
    (welcome,) = community.general.history()
    return welcome


@pytest.fixture
async def panel(community, welcome):
    return (await community.moderator.click(welcome, label="Set up")).response


def settings(community):
    return community.bot.get_cog("Setup").store.servers.get(community.guild.id)


def closed_channel(community, **permissions):
    overwrites = {community.guild.me: discord.PermissionOverwrite(**permissions)}
    return community.guild.create_text_channel("closed", overwrites=overwrites)


def hidden_channel(community):
    overwrites = {
        community.guild.default_role: discord.PermissionOverwrite(view_channel=False),
        community.guild.me: discord.PermissionOverwrite(view_channel=True),
        community.role: discord.PermissionOverwrite(view_channel=True),
    }
    return community.guild.create_text_channel("hidden", overwrites=overwrites)


async def pick(community, panel, name, value):
    """What the bot says apart from redrawing the panel."""
    answer = await community.moderator.select(panel.message, [value], custom_id=f"setup:{name}")
    return " ".join(map(words, answer.followups))


def shown(panel):
    return [o["value"] for part in parts(panel) if part["type"] == MENU for o in part["options"] if o.get("default")]


async def test_a_new_server_gets_one_welcome_and_a_restart_brings_no_other(community, welcome):
    await community.restart()
    assert [labels(message) for message in community.general.history()] == [["Set up"]]
    assert settings(community).enabled_at is None


async def test_a_new_server_is_welcomed_in_its_discord_locale_and_keeps_that_language(community):
    await join(community, community.general, locale=discord.Locale.japanese)
    (welcome,) = community.general.history()
    assert labels(welcome) == ["設定"]
    assert settings(community).language == "ja"


async def test_a_server_that_the_bot_has_long_been_in_gets_no_welcome(community):
    await join(community, community.general, ago=timedelta(days=2))
    assert not community.general.history()


async def test_a_server_that_still_scans_gets_no_welcome_when_the_bot_comes_back(community):
    await community.enable()
    await join(community, community.general)
    assert not community.general.history()


async def test_without_a_system_channel_that_it_may_post_in_the_bot_tries_nowhere(community):
    await join(community, None)
    await join(community, closed_channel(community, send_messages=False))
    assert not [request for request in community.env.http_requests if request.method == "POST"]


async def test_others_are_told_privately_who_can_set_the_bot_up(community, welcome):
    refusal = (await community.member.click(welcome, label="Set up")).response
    assert "Manage Server" in words(refusal)
    assert refusal.ephemeral
    assert CHANNEL_PICKER not in [part["type"] for part in parts(refusal)]


async def test_the_panel_asks_for_a_log_channel_first_and_then_saves_each_option_across_restarts(community, panel):
    assert (panel.ephemeral, shown(panel), settings(community).enabled_at) == (True, [], None)
    assert "never leave" in words(panel)
    await pick(community, panel, "log", community.log)
    assert shown(panel) == ["report", "normal", "report", "on", "blurred", "en"]
    await community.restart()
    choices = {"action": "delete", "sensitivity": "strict", "spam": "off", "notify": "off", "preview": "none"}
    for name, value in choices.items():
        await pick(community, panel, name, value)
    assert shown(panel) == [*choices.values(), "en"]
    server = settings(community)
    assert (server.action, server.sensitivity, server.spam) == (Action.delete, Sensitivity.strict, Spam.off)
    assert (server.log_channel_id, server.notify) == (community.log.id, False)


async def test_the_command_opens_the_panel_with_the_present_values_and_a_timeouts_length_once_it_matters(community):
    await community.enable(action="timeout", sensitivity="strict", preview="none")
    panel = await community.scan("setup")
    assert panel.ephemeral
    assert shown(panel) == ["timeout", "strict", "report", "600", "on", "none", "en"]
    await pick(community, panel, "timeout_seconds", "86400")
    assert settings(community).timeout_seconds == 86_400


async def test_the_panel_refuses_clear_previews_outside_an_age_restricted_channel(community):
    await community.enable()
    panel = await community.scan("setup")
    assert "Clear previews need" in await pick(community, panel, "preview", "clear")
    assert settings(community).preview is Preview.blurred
    assert "blurred" in shown(panel)


async def test_every_control_checks_manage_server_again(community, panel):
    closed_channel(community, view_channel=False)
    await pick(community, panel, "log", community.log)
    before = settings(community)
    await (
        community.bot.get_guild(community.guild.id).get_role(community.role.id).edit(permissions=discord.Permissions())
    )
    answers = [
        await community.moderator.select(panel.message, [community.general], custom_id="setup:log"),
        await community.moderator.select(panel.message, ["timeout"], custom_id="setup:action"),
        await community.moderator.click(panel.message, label="Check again"),
    ]
    assert all("Manage Server" in words(answer.response) for answer in answers)
    assert settings(community) == before


async def test_a_log_channel_that_the_bot_cannot_post_in_is_refused(community, panel):
    assert "needs Send Messages" in await pick(community, panel, "log", closed_channel(community, send_messages=False))
    assert settings(community).enabled_at is None


async def test_the_panel_keeps_clear_previews_in_an_age_restricted_channel(community, panel):
    await community.enable(log_channel=community.adult, preview="clear")
    assert "Clear previews need" in await pick(community, panel, "log", community.log)
    assert settings(community).log_channel_id == community.adult.id


@pytest.mark.parametrize("reads_messages", [False])
async def test_without_the_intent_the_panel_names_it_and_turns_nothing_on(community, panel):
    assert "Message Content Intent" in words(panel)
    assert "Message Content Intent" in await pick(community, panel, "log", community.log)
    assert settings(community).enabled_at is None


async def test_an_old_panel_does_not_turn_scanning_back_on(community, panel):
    await pick(community, panel, "log", community.log)
    await community.scan("disable")
    assert "turned off" in await pick(community, panel, "action", "timeout")
    assert (settings(community).enabled_at, settings(community).action, shown(panel)) == (None, Action.report, [])


async def test_the_panel_lists_missing_permissions_until_they_are_granted(community, panel):
    closed = closed_channel(community, manage_messages=False)
    await pick(community, panel, "log", hidden_channel(community))
    assert f"cannot be removed in <#{closed.id}>" in words(panel)
    await community.bot.get_channel(closed.id).edit(overwrites={})
    await community.moderator.click(panel.message, label="Check again")
    assert "Needs attention" not in words(panel)


async def test_the_panel_asks_for_another_log_channel_once_its_own_is_deleted(community, welcome):
    await community.enable(log_channel=community.gallery)
    await community.bot.get_channel(community.gallery.id).delete()
    panel = (await community.moderator.click(welcome, label="Set up")).response
    assert "log channel is gone" in words(panel)
    assert [part.get("default_values") or None for part in parts(panel) if part["type"] == CHANNEL_PICKER] == [None]
