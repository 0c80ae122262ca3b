import asyncio
from unittest import mock

import discord
import pytest
from discord import SelectOption, ui
from discord.ext import commands

from bot.errors import PurrviewError
from cogs.cards.card import Card, Form, notice, panel, row
from cogs.framework.answers import reply_privately
from cogs.framework.base import Cog, chosen, typed
from tests.cogs.adapters import objects
from tests.cogs.conftest import words

FIELD = {"type": 4, "custom_id": "text", "value": " It is a peach. "}
LABEL = {"type": 18, "component": FIELD}


@pytest.fixture
async def wiring():
    """A bot that has just started, and has shown no form."""
    async with commands.Bot("!", intents=discord.Intents(guilds=True)) as bot:
        yield mock.Mock(bot=bot)


def submission(custom_id, holder=LABEL):
    """From a DM."""
    data = {"custom_id": custom_id, "components": [{"type": 10, "id": 1}, holder]}
    sender = {"guild_id": None, "user": objects.user(objects.MEMBER)}
    return objects.interaction(objects.server(), {"id": 9, "type": 1}, type=5, data=data, **sender)


@pytest.mark.parametrize("kind", ["string", "channel", "role"])
async def test_every_kind_of_select_is_routed_with_what_was_picked(community, kind):
    async def echo(interaction, match):
        await reply_privately(interaction, notice(f"{match['step']} {chosen(interaction)}"))

    select, value = {
        "string": (ui.Select(custom_id="trial:3", options=[SelectOption(label="A", value="a")]), "a"),
        "channel": (ui.ChannelSelect(custom_id="trial:3"), community.log),
        "role": (ui.RoleSelect(custom_id="trial:3"), community.role),
    }[kind]
    next(iter(community.bot.cogs.values())).on_click(r"trial:(?P<step>\d)", echo)
    card = await community.bot.get_channel(community.general.id).send(view=Card(panel("Pick one", row(select))))
    result = await community.member.select(card, [value])
    assert words(result.response) == f"3 ['{getattr(value, 'id', value)}']"


async def test_a_form_is_routed_by_its_whole_custom_id_and_tracked(wiring):
    cog, handled, unrelated = Cog(wiring), asyncio.Queue(), mock.AsyncMock()
    cog.on_submit("trial", unrelated)
    cog.on_submit(r"trial:(?P<case>\d+)", lambda _, match: handled.put(match["case"]))
    click = objects.interaction(objects.server(), {}, type=3, data={"custom_id": "trial:6", "component_type": 2})
    for interaction in (click, form := submission("trial:7")):
        wiring.bot.dispatch("interaction", interaction)
    assert await handled.get() == "7"
    wiring.tree.track.assert_called_once_with(form)
    unrelated.assert_not_called()


async def test_a_forms_failure_is_explained(wiring, monkeypatch):
    answers = asyncio.Queue()
    monkeypatch.setattr(discord.InteractionResponse, "send_message", lambda _, view, **__: answers.put(view))
    Cog(wiring).on_submit("trial", mock.AsyncMock(side_effect=PurrviewError("Too late.")))
    wiring.bot.dispatch("interaction", submission("trial"))
    assert words(mock.Mock(components=(await answers.get()).to_components())) == "Too late."


@pytest.mark.parametrize("holder", [LABEL, {"type": 1, "components": [FIELD]}])
def test_typed_text_is_found_in_a_label_or_a_row_past_any_prose(holder):
    assert typed(submission("trial", holder)) == "It is a peach."


async def test_a_form_has_one_labelled_field_and_leaves_nothing_in_memory():
    form = Form("Appeal", "trial", "Reason", max_length=300)
    (label,) = form.to_dict()["components"]
    assert (label["label"], label["component"]["max_length"]) == ("Reason", 300)
    assert form.is_finished(), "or discord.py would keep it until the bot stops"
