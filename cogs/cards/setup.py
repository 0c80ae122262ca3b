"""The welcome, and the Set up panel. The panel is drawn from the stored settings alone."""

from collections.abc import Mapping, Sequence
from typing import Any

import discord
from discord import app_commands, ui

from bot.domain import Server
from bot.domain.audit import Subject
from bot.i18n import ENGLISH, Duration, Language, language_for, translated_languages
from bot.safety.judge import Judge
from cogs.cards.card import AMBER, GREEN, Card, Part, button, panel, row
from cogs.cards.lists import MAX_OPTION_TEXT_LENGTH
from cogs.cards.scan import SCANNING_IS_ON, leaving_the_host
from cogs.cards.settings import ACTIONS, NOTIFY, PREVIEWS, SENSITIVITIES, SETTING_NAMES, SPAM, labelled, needs_attention
from cogs.cards.text import cut

OPEN = r"setup:open"
LOG_CHANNEL = r"setup:log"
OPTION = r"setup:(?P<name>action|sensitivity|spam|timeout_seconds|notify|preview|language)"
REFRESH = r"setup:refresh"

SWITCH = {"on": True, "off": False}
TIMEOUT_CHOICES = [
    app_commands.Choice(name="1 minute", value=60),
    app_commands.Choice(name="5 minutes", value=5 * 60),
    app_commands.Choice(name="10 minutes", value=10 * 60),
    app_commands.Choice(name="1 hour", value=3600),
    app_commands.Choice(name="6 hours", value=6 * 3600),
    app_commands.Choice(name="1 day", value=86_400),
    app_commands.Choice(name="3 days", value=3 * 86_400),
    app_commands.Choice(name="1 week", value=7 * 86_400),
    app_commands.Choice(name="28 days", value=28 * 86_400),  # Discord's longest
]
LANGUAGE_CHOICES = [
    app_commands.Choice(name=each.name, value=each.code) for each in (ENGLISH, *translated_languages().values())
]


def welcome_card(language: Language) -> Card:
    """What a new server first sees of the bot."""
    heading = language.say("Thanks for adding Purrview")
    commands = language.say("`/neko` shows anime art, `/source` finds a picture's artist, and `/help` lists the rest.")
    scanning = language.say(
        "It can also check uploads for NSFW pictures and scam spam. "
        "That stays off until someone with Manage Server sets it up."
    )
    set_up = button(language.say("Set up"), OPEN, discord.ButtonStyle.primary)
    return Card(panel(f"### {heading}\n{commands}", scanning, row(set_up)))


def first_step_card(server: Server, judge: Judge, problems: Sequence[str], language: Language) -> Card:
    """The panel while scanning is off, which only asks for a log channel."""
    heading = language.say("Set up scanning")
    advice = language.say(
        "Pick a log channel that only moderators can see. The bot posts a card there for each flagged upload."
    )
    effect = language.say("Picking one turns scanning on. You can change the settings next.")
    action = labelled(SETTING_NAMES[Subject.ACTION], ACTIONS[server.action], language)
    return Card(
        panel(
            f"### {heading}\n{advice}",
            _log_channel_picker(None, language),
            f"{effect}\n{action}",
            f"-# {leaving_the_host(server, judge, language)}",
            needs_attention(problems, language),
        )
    )


def setup_card(server: Server, judge: Judge, problems: Sequence[str], language: Language) -> Card:
    """The panel while scanning is on: a menu for each setting, with its present value."""
    introduction = language.say("Cards go to this log channel. Each change is saved at once.")
    parts: list[Part | str | None] = [
        f"### {language.render(SCANNING_IS_ON)}\n{introduction}",
        _log_channel_picker(server.log_channel_id, language),
        *_setting_menus(server, language),
    ]
    if problems:
        parts.append(needs_attention(problems, language))
        parts.append(row(button(language.say("Check again"), REFRESH)))
    else:
        parts.append(language.say("The bot has the permissions that it needs."))
    more = language.say(
        "`/scan test` tries it all out. `/scan enable` has more options. `/scan disable` stops scanning."
    )
    parts.append(f"-# {leaving_the_host(server, judge, language)}\n-# {more}")
    return Card(panel(*parts, colour=AMBER if problems else GREEN))


def _setting_menus(server: Server, language: Language) -> list[Part | str | None]:
    """Each setting's caption, followed by its menu."""
    notify_meanings = {name: NOTIFY[on] for name, on in SWITCH.items()}
    notify = "on" if server.notify else "off"
    parts = [
        language.say("When a picture is very likely NSFW"),
        _explained_menu(Subject.ACTION, ACTIONS, server.action, language),
        language.say("How readily pictures are flagged"),
        _explained_menu(Subject.SENSITIVITY, SENSITIVITIES, server.sensitivity, language),
        language.say("One picture in 3 channels within a minute"),
        _explained_menu(Subject.SPAM, SPAM, server.spam, language),
    ]
    if server.gives_timeouts:
        lengths = {choice.value: language.render(Duration(choice.value)) for choice in TIMEOUT_CHOICES}
        parts += [language.say("How long a timeout lasts"), _menu("timeout_seconds", lengths, server.timeout_seconds)]
    languages = {choice.value: choice.name for choice in LANGUAGE_CHOICES}
    return [
        *parts,
        language.say("Tell authors of a removal, so they can appeal"),
        _explained_menu(Subject.NOTIFY, notify_meanings, notify, language),
        language.say("How a flagged picture is shown in the log channel"),
        _explained_menu(Subject.PREVIEW, PREVIEWS, server.preview, language),
        language.say("The language of cards and DMs"),
        _menu("language", languages, language_for(server.language).code),
    ]


def _log_channel_picker(chosen_id: int | None, language: Language) -> Part | None:
    chosen = []
    if chosen_id:
        chosen.append(discord.Object(chosen_id, type=discord.abc.GuildChannel))
    picker = ui.ChannelSelect[Card](
        custom_id=LOG_CHANNEL,
        placeholder=language.say("Pick a log channel"),
        channel_types=[discord.ChannelType.text, discord.ChannelType.news],
        default_values=chosen,
    )
    return row(picker)


def _menu(name: str, labels: Mapping[Any, str], chosen: object) -> Part | None:
    options = [
        discord.SelectOption(label=label, value=str(value), default=value == chosen) for value, label in labels.items()
    ]
    return row(ui.Select[Card](custom_id=f"setup:{name}", options=options))


def _explained_menu(subject: Subject, meanings: Mapping[Any, str], chosen: object, language: Language) -> Part | None:
    """A menu whose options have the values of `/scan enable`, each with what it does."""
    options = []
    for value, meaning in meanings.items():
        label = language.say("{setting}: {value}", setting=SETTING_NAMES[subject], value=str(value))
        words = language.render(meaning)
        description = cut(words[0].upper() + words[1:], MAX_OPTION_TEXT_LENGTH)
        options.append(
            discord.SelectOption(label=label, value=str(value), description=description, default=value == chosen)
        )
    return row(ui.Select[Card](custom_id=f"setup:{subject}", options=options))
