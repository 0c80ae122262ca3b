"""`/help` and `/privacy`."""

import re

import discord
from discord import app_commands

from cogs.cards.about import ERASE, Operator, erased_card, help_card, privacy_card
from cogs.cards.scan import leaving_the_host
from cogs.framework.answers import reply_privately, show
from cogs.framework.base import Cog, anywhere
from cogs.framework.languages import language_of


class About(Cog):
    """Tells people what the bot does and keeps, and erases their records."""

    async def cog_load(self) -> None:
        self.on_click(ERASE, self.erase)

    @app_commands.command(description="What Purrview does, and how to use it")
    @anywhere
    async def help(self, interaction: discord.Interaction) -> None:
        permissions = interaction.permissions
        is_moderator = permissions.manage_guild or permissions.manage_messages
        card = help_card(self._operator(), for_moderator=is_moderator, language=language_of(interaction))
        await reply_privately(interaction, card)

    @app_commands.command(description="See what is kept about you, and erase it")
    @anywhere
    async def privacy(self, interaction: discord.Interaction) -> None:
        language = language_of(interaction)
        judge = self.services.judge
        search = self.services.search
        server = self.store.servers.get(interaction.guild_id or 0)
        scanning_here = None
        if self.moderation.watching(server.guild_id):
            scanning_here = leaving_the_host(server, judge, language)
        card = privacy_card(
            search.picture_recipients,
            judge.sends_pictures_to,
            scanning_here,
            signature_engines=search.signature_recipients,
            operator=self._operator(),
            language=language,
        )
        await reply_privately(interaction, card)

    async def erase(self, interaction: discord.Interaction, _: re.Match[str]) -> None:
        await interaction.response.defer()
        count = await self.store.retention.erase_person(interaction.user.id)
        await show(interaction, erased_card(count, language_of(interaction)))

    def _operator(self) -> Operator:
        """The policy and the contact from the settings, or else from the application's page in the Developer Portal."""
        settings = self.services.settings
        application = self.bot.application
        if application is None:
            return Operator(settings.privacy_policy_url, settings.operator_contact)
        policy_url = settings.privacy_policy_url or application.privacy_policy_url
        owner = _owner_of(application)
        if settings.operator_contact or owner is None:
            return Operator(policy_url, settings.operator_contact)
        return Operator(policy_url, owner.name, owner.id)


def _owner_of(application: discord.AppInfo) -> discord.abc.User | None:
    """The person who owns it. The `owner` of a team's application is a stand-in account that nobody reads."""
    if application.team:
        return application.team.owner
    return application.owner
