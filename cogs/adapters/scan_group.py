"""How a cog adds a subcommand to `/scan`."""

from collections.abc import Callable
from typing import Any

from discord import app_commands
from discord.ext import commands


def add_to_scan(bot: commands.AutoShardedBot, name: str, callback: Callable[..., Any], *, description: str) -> None:
    """Make a cog's method `/scan name`. Call it in `cog_load`.

    Cogs load in the order of their modules' names, so the caller's must come after `scan`, which makes the group.
    """
    group = bot.tree.get_command("scan")
    if not isinstance(group, app_commands.Group):
        raise LookupError(f"/scan {name} was added before /scan. Its module's name must sort after 'scan'.")
    group.add_command(app_commands.Command(name=name, description=description, callback=callback))
