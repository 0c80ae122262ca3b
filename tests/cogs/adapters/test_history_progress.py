import asyncio
import time
from types import SimpleNamespace
from unittest import mock

import discord
import pytest

from bot.moderation.intake.history import Progress
from cogs.adapters.history_progress import WARN_OF_EXPIRY_AFTER_SECONDS, follow
from cogs.framework.answers import TOKEN_SECONDS


def refusal(kind, status, code):
    return kind(SimpleNamespace(status=status, reason=""), {"code": code, "message": ""})


def interaction(age=0, error=None):
    edit = mock.AsyncMock(side_effect=error)
    return SimpleNamespace(
        extras={"arrived": time.monotonic() - age}, edit_original_response=edit, locale=discord.Locale.british_english
    )


def edits(asked):
    return [str(call.kwargs["view"].to_components()) for call in asked.edit_original_response.await_args_list]


async def run(asked, error=None):
    """Follows a check that takes many turns of the loop, and returns how far it came."""
    progress = Progress()

    async def check():
        for _ in range(50):
            progress.messages += 1
            await asyncio.sleep(0)
        if error:
            raise error

    await follow(asked, 1, check(), progress, every=0)
    return progress.messages


async def test_once_discord_refuses_the_token_nothing_more_is_sent_and_the_check_goes_on():
    asked = interaction(error=[None, refusal(discord.HTTPException, 401, 50027)])
    assert await run(asked) == 50
    assert len(edits(asked)) == 2


async def test_a_token_past_its_time_is_not_even_tried():
    asked = interaction(age=TOKEN_SECONDS)
    assert (await run(asked), edits(asked)) == (50, [])


async def test_the_last_updates_say_that_the_check_goes_on():
    fresh, old = interaction(), interaction(age=WARN_OF_EXPIRY_AFTER_SECONDS)
    await run(fresh)
    await run(old)
    assert ["The check goes on" in edits(asked)[0] for asked in (fresh, old)] == [False, True]


async def test_an_update_that_fails_in_passing_does_not_stop_the_check():
    asked = interaction(error=ConnectionResetError)
    assert await run(asked) == 50
    assert "Checked" in edits(asked)[-1]


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (refusal(discord.Forbidden, 403, 50001), "may no longer read it"),
        (refusal(discord.DiscordServerError, 503, 0), "Discord stopped answering"),
    ],
)
async def test_a_check_that_discord_cuts_short_keeps_its_counts_and_says_why(error, cause):
    await run(asked := interaction(), error)
    assert cause in edits(asked)[-1]
    assert "50 messages read" in edits(asked)[-1]
