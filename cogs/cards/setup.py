"""The welcome, and the Set up panel. The panel is drawn from the stored settings alone."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import discord
from discord import ui

from bot.domain import Server
from bot.safety.judge import Judge
from cogs.cards.card import AMBER, GREEN, Card, Part, button, panel, row
from cogs.cards.scan import leaving_the_host
from cogs.cards.settings import ACTIONS, NOTIFY, SENSITIVITIES, SPAM, needs_attention

Choice = TypeVar("Choice", bound=str)
OPEN = r"setup:open"
LOG_CHANNEL = r"setup:log"
OPTION = r"setup:(?P<name>action|sensitivity|spam|notify)"
REFRESH = r"setup:refresh"
SWITCH = {"on": True, "off": False}


def welcome_card() -> Card:
    return Card(
        panel(
            "### Thanks for adding Purrview\n"
            "`/neko` shows anime art, `/source` finds a picture's artist, and `/help` lists the rest.",
            "It can also check uploads for NSFW pictures and scam spam. "
            "That stays off until someone with Manage Server sets it up.",
            row(button("Set up", OPEN, discord.ButtonStyle.primary)),
        )
    )


def setup_card(server: Server, judge: Judge, problems: Sequence[str]) -> Card:
    if server.enabled_at is None:
        return Card(
            panel(
                "### Set up scanning\n"
                "Pick a log channel that only moderators can see. The bot posts a card there for each flagged upload.",
                row(_log_channel_picker(None)),
                f"Picking one turns scanning on. The bot will {ACTIONS[server.action]}, until you change that next.",
                f"-# {leaving_the_host(server, judge)}",
                needs_attention(problems),
            )
        )
    notify = {name: NOTIFY[on] for name, on in SWITCH.items()}
    return Card(
        panel(
            "### Scanning is on\nCards go to this log channel. Each change is saved at once.",
            row(_log_channel_picker(server.log_channel_id)),
            *_option("action", "When a picture is very likely NSFW", ACTIONS, server.action),
            *_option("sensitivity", "How readily pictures are flagged", SENSITIVITIES, server.sensitivity),
            *_option("spam", "One picture in 3 channels within a minute", SPAM, server.spam),
            *_option(
                "notify", "Tell authors of a removal, so they can appeal", notify, "on" if server.notify else "off"
            ),
            needs_attention(problems) or "The bot has the permissions that it needs.",
            row(button("Check again", REFRESH)) if problems else None,
            f"-# {leaving_the_host(server, judge)} `/scan enable` has more options. `/scan disable` stops scanning.",
            colour=AMBER if problems else GREEN,
        )
    )


def _log_channel_picker(chosen: int | None) -> Part:
    return ui.ChannelSelect[Card](
        custom_id=LOG_CHANNEL,
        placeholder="Pick a log channel",
        channel_types=[discord.ChannelType.text, discord.ChannelType.news],
        default_values=[discord.Object(chosen, type=discord.abc.GuildChannel)] if chosen else [],
    )


def _option(name: str, caption: str, meanings: Mapping[Choice, str], chosen: Choice) -> list[Part | str | None]:
    options = [
        discord.SelectOption(
            label=f"{name.title()}: {value}",
            value=str(value),
            description=meaning[0].upper() + meaning[1:],
            default=value == chosen,
        )
        for value, meaning in meanings.items()
    ]
    return [caption, row(ui.Select[Card](custom_id=f"setup:{name}", options=options))]
