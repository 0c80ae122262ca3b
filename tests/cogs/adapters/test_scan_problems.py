import discord
import pytest

from bot.domain import Action, Rule, Server, Spam
from cogs.adapters.permissions import lacking_to_read, lacking_to_reply
from cogs.adapters.scan_problems import scan_problems
from tests.cogs.adapters.objects import BOT, CHANNEL, GUILD, MODERATING, channel, denied, role, server

TIMEOUTS = {"action": Action.timeout}


def problems(guild, **settings):
    """Apart from the warning that everyone can read the log channel, as they can in these servers."""
    public_log, *others = scan_problems(guild, Server(GUILD, log_channel_id=CHANNEL, **settings))
    assert public_log.startswith(f"Everyone can read <#{CHANNEL}>")
    return others


def allowed(who, kind, **permissions):
    return {"id": who, "type": kind, "allow": discord.Permissions(**permissions).value, "deny": 0}


def test_a_log_channel_that_is_hidden_from_everyone_is_no_problem():
    log = channel(CHANNEL, denied(GUILD, view_channel=True), allowed(BOT, 1, view_channel=True))
    assert scan_problems(server(log), Server(GUILD, log_channel_id=CHANNEL)) == []


def test_only_a_forum_needs_manage_threads():
    forum = channel(9, type=15)
    (problem,) = problems(server(channel(), forum))
    assert "stays up in <#9>: the bot lacks Manage Threads" in problem
    assert problems(server(channel(), forum, bot_may=MODERATING | discord.Permissions(manage_threads=True))) == []


def test_a_trap_must_let_some_role_of_members_post_pictures():
    staff = role(2, 2, discord.Permissions(manage_messages=True, attach_files=True))
    verified = role(3, 3, discord.Permissions(attach_files=True))
    (problem,) = problems(server(channel(), channel(9), roles=[staff]), trap_channel_id=9)
    assert "Members cannot post pictures in the trap <#9>" in problem
    assert problems(server(channel(), channel(9), roles=[staff, verified]), trap_channel_id=9) == []
    assert problems(
        server(channel(), channel(9, denied(GUILD, send_messages=True)), roles=[verified]), trap_channel_id=9
    )


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        ({"exempt_channels": frozenset([9])}, "while it is exempt"),
        ({"spam": Spam.off}, "while `spam` is `off`"),
        ({"rules": (Rule(9, spam=Spam.off),)}, "while `spam` is `off`"),
    ],
)
def test_a_trap_that_the_settings_disarm_is_named(settings, says):
    guild = server(channel(), channel(9), roles=[role(3, 3, discord.Permissions(attach_files=True))])
    (problem,) = problems(guild, trap_channel_id=9, **settings)
    assert says in problem


def test_a_well_set_up_server_has_no_problems():
    assert problems(server(channel(), channel(9, type=2), roles=[role(1, 4)]), **TIMEOUTS) == []


@pytest.mark.parametrize(("kind", "missing"), [(0, []), (2, ["Connect"]), (13, ["Connect"])])
def test_only_voice_and_stage_chats_need_connect(kind, missing):
    guild = server(channel(), channel(9, denied(BOT, connect=True), type=kind))
    assert lacking_to_read(guild.get_channel(9)) == lacking_to_reply(guild.get_channel(9)) == missing
    assert ["<#9>: the bot lacks Connect" in problem for problem in problems(guild)] == [True] * len(missing)


def test_a_hidden_channel_is_named_once_with_a_way_to_say_that_it_is_intended():
    guild = server(channel(), channel(9, denied(GUILD, view_channel=True), type=2))
    (problem,) = problems(guild)
    assert all(part in problem for part in ("<#9>", "View Channel", "age-restricted", "/scan exempt"))
    assert problems(guild, exempt_channels=frozenset({9})) == []


@pytest.mark.parametrize(("required", "owner_2fa", "told"), [(1, False, 1), (1, True, 0), (0, False, 0)])
def test_2fa_is_named_when_the_server_requires_it_and_the_bots_owner_lacks_it(required, owner_2fa, told):
    found = problems(server(mfa_level=required, owner_2fa=owner_2fa))
    assert ["requires 2FA" in problem for problem in found] == [True] * told


@pytest.mark.parametrize("settings", [TIMEOUTS, {"spam": Spam.timeout}, {"rules": (Rule(9, action=Action.timeout),)}])
def test_roles_that_the_bot_cannot_time_out_are_named(settings):
    (problem,) = problems(server(roles=[role(1, 4), role(2, 6), role(3, 7)]), **settings)
    assert "<@&3> and <@&2> cannot be timed out" in problem
    (problem,) = problems(server(bot_may=MODERATING ^ discord.Permissions(moderate_members=True)), **settings)
    assert "lacks Timeout Members" in problem


def test_the_bots_rank_does_not_matter_without_timeouts():
    assert problems(server(roles=[role(2, 6)]), action=Action.delete) == []


def test_staff_other_bots_and_exempt_roles_may_outrank_the_bot():
    higher = [role(1, 6, discord.Permissions(manage_messages=True)), role(2, 7, tags={"bot_id": 9}), role(3, 8)]
    assert problems(server(roles=higher), exempt_roles=frozenset({3}), **TIMEOUTS) == []


def test_a_role_that_cannot_be_pinged_is_named():
    (problem,) = problems(server(roles=[role(2, 1)]), ping_role_id=2)
    assert "will not let the bot mention <@&2>" in problem
    (problem,) = problems(server(), ping_role_id=2)
    assert "deleted" in problem


def test_a_role_can_be_pinged_if_it_is_mentionable_or_the_bot_may_mention_everyone_in_the_log():
    assert problems(server(roles=[role(2, 1, mentionable=True)]), ping_role_id=2) == []
    loud = {"roles": [role(2, 1)], "bot_may": MODERATING | discord.Permissions(mention_everyone=True)}
    assert problems(server(**loud), ping_role_id=2) == []
    assert problems(server(channel(CHANNEL, denied(BOT, mention_everyone=True)), **loud), ping_role_id=2)
