"""What moderation needs from Discord. The cogs provide it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from bot.domain import Answer, Case, Gap, Incident, MessageRef, Server, Step
from bot.errors import PurrviewError
from bot.i18n import message
from bot.moderation.upload import Upload


@dataclass(frozen=True, slots=True)
class PicturePreview:
    """How a card shows one file."""

    sha256: str
    position: int  # the number by which the card calls it
    jpeg: bytes


@dataclass(frozen=True, slots=True)
class Evidence:
    """The parts of a card that are never stored."""

    text: str
    preview: bytes | None = None
    clear: bool = False  # the previews are not blurred
    previews: tuple[PicturePreview, ...] = ()  # one for each picture with an objection. `preview` is the worst one's
    earlier_card: MessageRef | None = None  # one in a former log channel, which still has the rest


class Unreadable(PurrviewError):
    """Discord will not hand a message over."""


class ChatUnavailable(PurrviewError):
    """Discord, the server or its log channel cannot be reached now. The work is kept for later."""

    def __init__(self, cause: str) -> None:
        super().__init__(message("A request to Discord failed. Try again in a minute."))
        self.cause = cause

    def __str__(self) -> str:
        return f"A request to Discord failed ({self.cause}). Try again in a minute."


class MessageRefused(ChatUnavailable):
    """Discord objects to something in one message, and would most likely do so again."""


class Chat(Protocol):
    """A server's channels and members. Any coroutine may raise `ChatUnavailable`."""

    def serves(self, guild_id: int) -> bool:
        """Whether that server is connected to this process now."""

    async def fetch(self, ref: MessageRef) -> Upload | None:
        """Read an upload again. `None` if the message or its pictures are gone."""

    async def roles(self, guild_id: int, user_id: int) -> tuple[int, ...]:
        """A member's roles, or none if they have left."""

    async def remove(self, ref: MessageRef) -> Step:
        """Delete a message."""

    async def time_out(self, guild_id: int, user_id: int, until: float) -> Step:
        """Time a member out, unless they have another timeout."""

    async def lift_timeout(self, guild_id: int, user_id: int, until: float) -> Step:
        """End the timeout that lasts `until` then, and no other."""


class Log(Protocol):
    """A server's log channel. Wherever a message is posted, `server` has a `ping_role_id` only if it is to ping."""

    def trouble(self, server: Server) -> str | None:
        """Why nothing can be posted there, if nothing can."""

    async def post_card(self, server: Server, case: Case, earlier: int, evidence: Evidence | None) -> MessageRef:
        """Post one case's card. This and the next two are used only by a log that is no `CardLog`."""

    async def update_card(self, card: MessageRef, case: Case, earlier: int) -> bool:
        """Returns whether the card is still there."""

    async def find_card(self, server: Server, case: Case, since: float) -> MessageRef | None:
        """A card that may have been posted since then, just before a crash."""

    async def open_notice(self, server: Server, latest: int | None, since: float) -> int | None:
        """A notice to add to: one posted `since` then that is newer than `latest`, or `latest` if it is recent."""

    async def show_notice(self, server: Server, notice_id: int | None, gaps: Sequence[Gap]) -> int:
        """List uploads that were not scanned, on that notice or on a new one. Returns the notice's ID."""

    async def tell_outage(self, server: Server) -> None:
        """Say that nothing is being scanned."""


# A chat or a log that was written for release 0.1 has none of the following, and moderation does without.


@runtime_checkable
class BulkRemoval(Protocol):
    """Deleting many messages with few requests."""

    async def remove_all(self, refs: Collection[MessageRef]) -> dict[MessageRef, Step]:
        """Messages of one channel. Any that the answer leaves out are still to be removed."""


@runtime_checkable
class UploadDetails(Protocol):
    """What an upload does not always say of itself."""

    async def is_moderator(self, ref: MessageRef, user_id: int) -> bool:
        """Whether that member moderates the channel of `ref`."""

    async def refresh_links(self, urls: Collection[str]) -> dict[str, str]:
        """Links to attachments, each with a valid signature. Any that could not be signed is left out."""


@runtime_checkable
class ChannelDetails(Protocol):
    """The channel that an upload is in."""

    def is_age_restricted(self, ref: MessageRef) -> bool | None:
        """`None` if the channel is not known."""

    async def remove_forum_post(self, opening: MessageRef, author_id: int | None) -> Step | None:
        """Delete the forum post that a removed upload opened, unless it has a message by anyone but that author.

        Returns `NEEDLESS` if it has, and `None` if there is no such forum post.
        """


@runtime_checkable
class DirectMessages(Protocol):
    """Writing to a case's author, in `server.language`. Each method returns `FORBIDDEN` if they take no DMs."""

    async def tell_removal(self, server: Server, case: Case, texts: Sequence[str]) -> Step: ...

    async def tell_answer(self, server: Server, case: Case, answer: Answer) -> Step: ...


@runtime_checkable
class CardLog(Protocol):
    """Cards for incidents of any size. A `plain` one has its buttons, and nothing that Discord could object to."""

    async def post_incident(
        self, server: Server, incident: Incident, evidence: Evidence | None, *, plain: bool
    ) -> MessageRef:
        """Post a new card."""

    async def update_incident(
        self, server: Server, card: MessageRef, incident: Incident, added: Evidence | None, *, plain: bool
    ) -> bool:
        """Redraw a card, with the evidence that it has and the `added` previews. Returns whether it is still there."""

    async def find_incident(self, server: Server, incident: Incident, since: float) -> MessageRef | None:
        """A card that may have been posted since then, just before a crash."""


@runtime_checkable
class AlertLog(Protocol):
    """The log channel's messages other than cards."""

    async def announce_appeal(self, server: Server, case: Case, card: MessageRef) -> None: ...

    async def retire_card(self, server: Server, old: MessageRef, new: MessageRef) -> None:
        """Have a card in a former log channel point to its successor, if it is still there."""

    async def tell_card_refused(self, server: Server) -> None:
        """Say that there is a case whose card could not be posted."""

    async def tell_storage_trouble(self, server: Server) -> MessageRef: ...

    async def tell_storage_back(self, alert: MessageRef, server: Server) -> None: ...
