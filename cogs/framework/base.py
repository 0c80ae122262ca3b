"""What every cog is given, and how it declares menus, buttons and forms."""

import importlib
import pkgutil
import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any, Self

import discord
from discord import app_commands, ui
from discord.ext import commands

import cogs
from bot.moderation.facade import Moderation
from bot.services import Services
from bot.storage.store import Store
from cogs.framework.answers import Throttle, explain
from cogs.framework.invite import NotInvited, bot_is_absent
from cogs.framework.tree import Tree

type Handler = Callable[[discord.Interaction, re.Match[str]], Awaitable[None]]


@dataclass(frozen=True)
class Wiring:
    """Everything that a cog may use."""

    bot: commands.AutoShardedBot
    tree: Tree
    services: Services
    store: Store
    moderation: Moderation
    throttle: Throttle = field(default_factory=Throttle)


def anywhere[T](command: T) -> T:
    """Offer a command in servers, in DMs, and wherever a person has installed the app for themselves."""
    installed = app_commands.allowed_installs(guilds=True, users=True)(command)
    return app_commands.allowed_contexts(guilds=True, dms=True, private_channels=True)(installed)


def chosen(interaction: discord.Interaction) -> list[str]:
    """The values picked in a select."""
    data: dict[str, Any] = dict(interaction.data or {})
    return list(data.get("values", []))


def typed(interaction: discord.Interaction) -> str:
    """The text in a submitted form's one field. An optional field that was left empty gives an empty string."""
    data: dict[str, Any] = dict(interaction.data or {})
    for holder in data.get("components", []):
        # A row holds a list of components, and a label holds one.
        components = holder.get("components") or [holder.get("component", holder)]
        for component in components:
            if component["type"] == discord.ComponentType.text_input.value:
                return str(component.get("value") or "").strip()
    return ""


def guild_of(interaction: discord.Interaction) -> discord.Guild:
    """The server of a command or a button that needs the bot to be in it."""
    if interaction.guild is None:
        raise app_commands.NoPrivateMessage
    if bot_is_absent(interaction):
        raise NotInvited(interaction.application_id)
    return interaction.guild


class Cog(commands.Cog):
    """The base of every cog."""

    def __init__(self, wiring: Wiring) -> None:
        self.bot = wiring.bot
        self.services = wiring.services
        self.store = wiring.store
        self.moderation = wiring.moderation
        self.throttle = wiring.throttle
        self._tree = wiring.tree

    def add_menu(self, name: str, callback: Callable[..., Any]) -> None:
        """Add an entry under Apps. The annotation of the callback's target says whether for messages or for people."""
        self._tree.add_command(app_commands.ContextMenu(name=name, callback=callback))

    def on_click(self, custom_id: str, handler: Handler) -> None:
        """Send clicks on components whose custom ID matches to `handler`, however old their message is."""
        tree = self._tree

        class Route(ui.DynamicItem[ui.Item[Any]], template=custom_id):
            match: re.Match[str]

            @classmethod
            async def from_custom_id(cls, _: discord.Interaction, item: ui.Item[Any], match: re.Match[str], /) -> Self:
                route = cls(item)
                route.match = match
                return route

            async def callback(self, interaction: discord.Interaction) -> None:
                await _answer(tree, interaction, handler, self.match)

        self.bot.add_dynamic_items(Route)

    def on_submit(self, custom_id: str, handler: Handler) -> None:
        """Send forms whose custom ID matches to `handler`, whichever process showed them."""
        pattern = re.compile(custom_id)

        async def route(interaction: discord.Interaction) -> None:
            if interaction.type is not discord.InteractionType.modal_submit:
                return
            match = pattern.fullmatch(interaction.custom_id or "")
            if match:
                await _answer(self._tree, interaction, handler, match)

        self.bot.add_listener(route, "on_interaction")


async def _answer(tree: Tree, interaction: discord.Interaction, handler: Handler, match: re.Match[str]) -> None:
    tree.track(interaction)
    try:
        await handler(interaction, match)
    except Exception as error:  # noqa: BLE001 - discord.py has no error hook for these
        await explain(interaction, error)


def all_cogs() -> list[type[Cog]]:
    """The cog of each module that lies directly in `cogs`, so that a new one needs no wiring."""
    names = [module.name for module in pkgutil.iter_modules(cogs.__path__, "cogs.") if not module.ispkg]
    for name in names:
        importlib.import_module(name)
    found = [cog for cog in Cog.__subclasses__() if cog.__module__ in names]
    return sorted(found, key=lambda cog: cog.__module__)  # so a cog can add to the commands of one before it
