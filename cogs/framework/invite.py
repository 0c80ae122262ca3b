"""Inviting the bot, and noticing a server that it was never invited to."""

import discord

from bot.errors import PurrviewError
from bot.i18n import message

NEEDED = discord.Permissions(
    view_channel=True,
    send_messages=True,
    send_messages_in_threads=True,
    embed_links=True,
    attach_files=True,
    read_message_history=True,
    manage_messages=True,
    manage_threads=True,
    moderate_members=True,
)


def invite_link(application_id: int) -> str:
    """The link that adds the bot to a server, with the permissions that it needs."""
    return discord.utils.oauth_url(application_id, permissions=NEEDED)


class NotInvited(PurrviewError):
    """A server has installed the commands without the bot user."""

    sentence = message("This server has the bot's commands, but not the bot. Someone with Manage Server can invite it:")

    def __init__(self, application_id: int) -> None:
        self.link = invite_link(application_id)
        super().__init__(f"{self.sentence} {self.link}")


def bot_is_absent(interaction: discord.Interaction) -> bool:
    """Whether it comes from a server that the bot is not in. discord.py makes up an empty `guild` for those."""
    return interaction.guild_id is not None and interaction.client.get_guild(interaction.guild_id) is None
