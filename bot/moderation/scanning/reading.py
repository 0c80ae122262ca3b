"""Reading uploads back from Discord, and filling in what a message does not say of itself."""

import dataclasses

from bot.domain import MessageRef, Server
from bot.moderation import policy
from bot.moderation.ports import Chat, UploadDetails
from bot.moderation.rules import rules_for
from bot.moderation.upload import Upload
from bot.storage.servers import Servers


def may_be_scanned(server: Server, upload: Upload) -> bool:
    """Whether scanning applies to that place and author. Moderators may show each other anything in the log channel."""
    if server.enabled_at is None or rules_for(server, upload.places, upload.roles).exempt:
        return False
    return not (upload.by_moderator and server.log_channel_id in upload.places)


def is_watched(server: Server, upload: Upload) -> bool:
    """Whether it may be scanned, and was posted or edited at a time when scanning applied to it."""
    return may_be_scanned(server, upload) and policy.watched(server, upload, upload.changed_at)


class UploadReader:
    """Asks Discord for an upload or its details, and only for those that make a difference in its server."""

    def __init__(self, servers: Servers, chat: Chat) -> None:
        self._servers = servers
        self._chat = chat
        self._details = chat if isinstance(chat, UploadDetails) else None

    async def fetch(self, ref: MessageRef) -> Upload | None:
        """The upload as it is now, with its author's details. `None` if it or its pictures are gone."""
        upload = await self._chat.fetch(ref)
        if upload is None:
            return None
        return await self.with_author_details(upload)

    async def with_author_details(self, upload: Upload) -> Upload:
        """Add the author's roles and standing, which a message that was read back from Discord lacks."""
        server = self._servers.get(upload.ref.guild_id)
        if upload.roles is None and _roles_matter(server):
            roles = await self._chat.roles(server.guild_id, upload.author_id)
            upload = dataclasses.replace(upload, roles=roles)
        standing_matters = server.log_channel_id in upload.places or server.trap_channel_id in upload.places
        if upload.by_moderator is None and standing_matters and self._details:
            by_moderator = await self._details.is_moderator(upload.ref, upload.author_id)
            upload = dataclasses.replace(upload, by_moderator=by_moderator)
        return upload

    async def with_signed_links(self, upload: Upload) -> Upload:
        """Have Discord sign the pasted links that need it. Those that it will not sign stay in `unsigned_keys`."""
        unsigned = [media for media in upload.media if media.key in upload.unsigned_keys]
        if not unsigned or not self._details:
            return upload
        signed = await self._details.refresh_links([media.url for media in unsigned])
        return dataclasses.replace(
            upload,
            media=tuple(dataclasses.replace(media, url=signed.get(media.url, media.url)) for media in upload.media),
            unsigned_keys=tuple(media.key for media in unsigned if media.url not in signed),
        )


def _roles_matter(server: Server) -> bool:
    return bool(server.exempt_roles or server.resumed or any(rule.is_role for rule in server.rules))
