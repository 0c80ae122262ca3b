"""`/scan`."""

import asyncio
import re
from contextlib import suppress

import discord
from discord import app_commands

from bot.clients.application import INTENT_ADVICE
from bot.domain import Action, Preview, Sensitivity, Server
from bot.errors import PurrviewError, counted
from bot.moderation.intake.history import Progress
from cogs.adapters.inputs import may_read
from cogs.adapters.permissions import lacking, scan_problems
from cogs.adapters.places import Readable, age_restricted, others_upload
from cogs.cards import scan as cards
from cogs.cards.card import GREY, notice
from cogs.cards.text import listed
from cogs.framework.answers import show
from cogs.framework.base import Cog, chosen, guild_of

PROGRESS_EVERY = 2
Exemptible = discord.abc.GuildChannel | discord.Thread


class Scan(Cog):
    group = app_commands.Group(
        name="scan",
        description="Check uploads for NSFW pictures",
        default_permissions=discord.Permissions(manage_guild=True),
    )

    async def cog_load(self) -> None:
        self.on_click(cards.BLOCKLIST, self.blocklist_clicked)

    @group.command(description="Turn scanning on, or change the options that you give")
    @app_commands.describe(
        log_channel="Where review cards go. Pick one that only moderators can see",
        action="What to do when a score is high (at first: report)",
        sensitivity="How readily pictures are flagged (at first: normal)",
        preview="The picture on a card (at first: blurred)",
        lookup="Ask Fluffle how art sites rate uncertain pictures. They leave the host (at first: off)",
    )
    async def enable(
        self,
        interaction: discord.Interaction,
        log_channel: discord.TextChannel,
        action: Action | None = None,
        sensitivity: Sensitivity | None = None,
        preview: Preview | None = None,
        lookup: bool | None = None,
    ) -> None:
        guild = guild_of(interaction)
        if not self.bot.intents.message_content:
            raise PurrviewError(f"The bot cannot see uploads. {INTENT_ADVICE}")
        if missing := lacking(log_channel, "view_channel", "send_messages"):
            raise PurrviewError(f"The bot needs {listed(missing)} in that log channel first. Nothing was changed.")
        if (preview or self.store.servers.get(guild.id).preview) is Preview.clear and not age_restricted(log_channel):
            raise PurrviewError(
                "Clear previews need an age-restricted log channel. Pick one, or set preview to blurred."
            )
        await interaction.response.defer(ephemeral=True)
        server = await self.moderation.enable(
            guild.id,
            interaction.created_at.timestamp(),
            log_channel_id=log_channel.id,
            action=action,
            sensitivity=sensitivity,
            preview=preview,
            lookup=lookup,
        )
        await show(interaction, cards.enabled_card(server, self.services.judge, self._problems(guild, server)))

    @group.command(description="Turn scanning off")
    async def disable(self, interaction: discord.Interaction) -> None:
        await interaction.response.defer(ephemeral=True)
        await self.moderation.disable(guild_of(interaction).id)
        await show(interaction, notice("Scanning is off. Settings, cases and the blocklist are kept.", GREY))

    @group.command(description="Show settings, health and the last 30 days")
    async def status(self, interaction: discord.Interaction) -> None:
        await interaction.response.defer(ephemeral=True)
        guild, uploadfilter = guild_of(interaction), self.services.uploadfilter
        status, quota = await self.moderation.status(guild.id), await uploadfilter.quota() if uploadfilter else None
        problems = self._problems(guild, status.server)
        await show(interaction, cards.status_card(status, self.services.judge, quota, problems))

    @group.command(description="Stop scanning a channel, a category or a role")
    @app_commands.describe(channel="A channel or category, with its threads", role="Everyone with this role")
    async def exempt(
        self, interaction: discord.Interaction, channel: Exemptible | None = None, role: discord.Role | None = None
    ) -> None:
        await self._set_exempt(interaction, channel, role, exempt=True)

    @group.command(description="Scan an exempt channel, category or role again")
    @app_commands.describe(channel="An exempt channel or category", role="An exempt role")
    async def unexempt(
        self, interaction: discord.Interaction, channel: Exemptible | None = None, role: discord.Role | None = None
    ) -> None:
        await self._set_exempt(interaction, channel, role, exempt=False)

    @group.command(description="List blocked pictures, and unblock them")
    async def blocklist(self, interaction: discord.Interaction) -> None:
        await interaction.response.defer(ephemeral=True)
        await self._show_blocklist(interaction, 0)

    async def blocklist_clicked(self, interaction: discord.Interaction, control: re.Match[str]) -> None:
        await interaction.response.defer()
        remark = None
        if control["verb"] == "remove":
            removed = await self.moderation.review.unblock(guild_of(interaction).id, chosen(interaction))
            remark = f"Unblocked {counted(removed, 'picture')}."
        await self._show_blocklist(interaction, int(control["page"]), remark)

    @group.command(description="Check a channel's past messages. It only reports")
    @app_commands.describe(
        channel="This channel if left out", limit="How many of the latest messages (200 if left out)"
    )
    async def history(
        self,
        interaction: discord.Interaction,
        channel: Readable | None = None,
        limit: app_commands.Range[int, 1, 5000] = 200,
    ) -> None:
        guild, caller = guild_of(interaction), interaction.user
        if not self.moderation.watching(guild.id) or not self.bot.intents.message_content:
            raise PurrviewError("Run /scan enable first, so that there is a log channel to report to.")
        await interaction.response.defer(ephemeral=True)
        place = channel or interaction.channel
        if not (isinstance(place, Readable) and isinstance(caller, discord.Member) and await may_read(caller, place)):
            raise PurrviewError("Both you and the bot need View Channel and Read Message History there.")
        if age_restricted(place):
            raise PurrviewError("Age-restricted channels are not scanned.")
        progress, stopped_by = Progress(), None
        messages = (others_upload(message) async for message in place.history(limit=limit))
        checking = asyncio.ensure_future(self.moderation.history.check(guild.id, messages, progress))
        try:
            while not checking.done():
                with suppress(discord.HTTPException):  # the answer can be edited for 15 minutes; the check goes on
                    await show(interaction, cards.history_card(place.id, progress, done=False))
                await asyncio.wait([checking], timeout=PROGRESS_EVERY)
            checking.result()
        except PurrviewError as error:
            stopped_by = str(error)
        finally:
            checking.cancel()
        with suppress(discord.HTTPException):
            await show(interaction, cards.history_card(place.id, progress, done=True, stopped_by=stopped_by))

    def _problems(self, guild: discord.Guild, server: Server) -> list[str]:
        problems = [] if self.bot.intents.message_content else [f"Uploads are not scanned. {INTENT_ADVICE}"]
        problems += [] if self.services.judge.ready else ["No classifier is ready. Uploads wait until one is."]
        return problems + scan_problems(guild, server)

    async def _set_exempt(
        self, interaction: discord.Interaction, channel: Exemptible | None, role: discord.Role | None, *, exempt: bool
    ) -> None:
        guild = guild_of(interaction)
        if not channel and not role:
            raise PurrviewError("Give a channel, a category or a role.")
        await interaction.response.defer(ephemeral=True)
        channels, roles = {channel.id} if channel else set(), {role.id} if role else set()
        server = await self.moderation.set_exempt(guild.id, channels, roles, exempt=exempt)
        await show(interaction, notice(cards.exemptions(server)))

    async def _show_blocklist(self, interaction: discord.Interaction, page: int, remark: str | None = None) -> None:
        guild_id, size = guild_of(interaction).id, cards.BLOCKS_A_PAGE
        total = await self.store.marks.count_blocks(guild_id)
        page = min(page, max(0, total - 1) // size)
        blocks = await self.store.marks.newest_blocks(guild_id, page * size, size)
        await show(interaction, cards.blocklist_card(blocks, total, page, remark))
