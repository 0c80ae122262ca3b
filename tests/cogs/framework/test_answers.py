import io
from unittest import mock

import discord
import pytest
from discord import app_commands

from bot.errors import PurrviewError
from cogs.cards.card import notice
from cogs.framework.answers import TOKEN_SECONDS, expired, explain, reply_privately, show
from cogs.framework.base import guild_of
from cogs.framework.invite import NotInvited, invite_link
from tests.cogs.adapters import objects

CARD = notice("Hello")


def refusal(status, code):
    return discord.HTTPException(mock.Mock(status=status), {"code": code})


@pytest.fixture
def sent(monkeypatch):
    """Stands in for each way of answering."""
    send = mock.AsyncMock()
    monkeypatch.setattr(discord.Interaction, "edit_original_response", send)
    monkeypatch.setattr(discord.InteractionResponse, "send_message", send)
    return send


@pytest.fixture
def interaction():
    return objects.interaction(objects.server(), objects.channel())


async def try_everything(interaction):
    await show(interaction, CARD)
    await reply_privately(interaction, CARD)
    await explain(interaction, PurrviewError("No."))


@pytest.mark.parametrize("error", [refusal(401, 50027), refusal(404, 10015)])
async def test_nothing_more_is_sent_once_a_token_has_been_refused(interaction, sent, error):
    sent.side_effect = error
    await try_everything(interaction)
    assert sent.call_count == 1
    assert expired(interaction)


async def test_nothing_is_sent_after_a_tokens_15_minutes(interaction, sent):
    interaction.extras["arrived"] -= TOKEN_SECONDS
    await try_everything(interaction)
    sent.assert_not_called()


async def test_a_host_whose_clock_is_far_ahead_still_answers(interaction, sent):
    assert interaction.is_expired()
    await try_everything(interaction)
    assert sent.call_count == 3


async def test_an_expiry_met_elsewhere_is_not_explained_through_the_same_token(interaction, sent):
    await explain(interaction, refusal(404, 10062))
    sent.assert_not_called()


async def test_another_refusal_is_raised_and_leaves_the_token_usable(interaction, sent):
    sent.side_effect = refusal(400, 20009)
    with pytest.raises(discord.HTTPException):
        await show(interaction, CARD)
    assert not expired(interaction)


async def test_an_answer_can_carry_files_and_keeps_its_own_otherwise(interaction, sent):
    files = [discord.File(io.BytesIO(b"x"), "chart.png")]
    await reply_privately(interaction, CARD, files)
    assert sent.call_args.kwargs["files"] == files
    await show(interaction, CARD, files)
    assert sent.call_args.kwargs["attachments"] == files
    await show(interaction, CARD)
    assert sent.call_args.kwargs["attachments"] is discord.utils.MISSING


@pytest.mark.parametrize("in_an_option", [False, True])
async def test_a_server_without_the_bot_gets_an_invite_link_that_opens(sent, in_an_option):
    stranger = objects.interaction(objects.server(), objects.channel(), guild_id=9, guild={"id": 9})
    with pytest.raises(NotInvited) as raised:
        guild_of(stranger)
    unresolved = app_commands.TransformerError(1, discord.AppCommandOptionType.channel, app_commands.Transformer())
    await explain(stranger, unresolved if in_an_option else raised.value)
    (text,) = sent.call_args.kwargs["view"].children[0].children
    assert text.content.endswith(f"invite it:\n{invite_link(objects.BOT)}")
