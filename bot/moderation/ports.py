"""What moderation needs from Discord. The cogs provide it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from bot.domain import Case, Gap, Incident, MessageRef, Server, Step
from bot.errors import PurrviewError
from bot.moderation.upload import Upload


@dataclass(frozen=True, slots=True)
class PicturePreview:
    """How a card shows one file."""

    sha256: str
    position: int
    jpeg: bytes


@dataclass(frozen=True, slots=True)
class Evidence:
    """The parts of a card that are never stored."""

    text: str
    preview: bytes | None = None
    clear: bool = False
    previews: tuple[PicturePreview, ...] = ()  # one for each picture with an objection. `preview` is the worst one's


class Unreadable(PurrviewError):
    """Discord will not hand a message over."""


class ChatUnavailable(PurrviewError):
    """Discord, the server or its log channel cannot be reached now. The work is kept for later."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"A request to Discord failed ({cause}). Try again in a minute.")


class Chat(Protocol):
    def serves(self, guild_id: int) -> bool:
        """Whether that server is connected to this process now."""

    async def fetch(self, ref: MessageRef) -> Upload | None:
        """`None` if the message or its pictures are gone."""

    async def roles(self, guild_id: int, user_id: int) -> tuple[int, ...]: ...

    async def remove(self, ref: MessageRef) -> Step: ...

    async def time_out(self, guild_id: int, user_id: int, until: float) -> Step: ...

    async def lift_timeout(self, guild_id: int, user_id: int, until: float) -> Step:
        """End the timeout that lasts `until` then, and no other."""


class Log(Protocol):
    """A server's log channel."""

    def trouble(self, server: Server) -> str | None:
        """Why nothing can be posted there, if nothing can."""

    async def post_card(self, server: Server, case: Case, earlier: int, evidence: Evidence | None) -> MessageRef:
        """Here and wherever a message is posted, `server` has a `ping_role_id` only if that role is to be called."""

    async def update_card(self, card: MessageRef, case: Case, earlier: int) -> bool:
        """Returns whether the card is still there."""

    async def find_card(self, server: Server, case: Case, since: float) -> MessageRef | None: ...

    async def open_notice(self, server: Server, latest: int | None, since: float) -> int | None:
        """A notice to add to: one posted `since` then that is newer than `latest`, or `latest` if it is recent."""

    async def show_notice(self, server: Server, notice_id: int | None, gaps: Sequence[Gap]) -> int: ...

    async def tell_outage(self, server: Server) -> None: ...


# A chat or a log that was written for release 0.1 has none of the following, and moderation does without.


@runtime_checkable
class BulkRemoval(Protocol):
    async def remove_all(self, refs: Collection[MessageRef]) -> dict[MessageRef, Step]:
        """Messages of one channel. Any that the answer leaves out are still to be removed."""


@runtime_checkable
class UploadDetails(Protocol):
    """What an upload does not always say of itself."""

    async def is_moderator(self, ref: MessageRef, user_id: int) -> bool: ...

    async def refresh_links(self, urls: Collection[str]) -> dict[str, str]:
        """Links to attachments, each with a valid signature. Any that could not be signed is left out."""


@runtime_checkable
class DirectMessages(Protocol):
    """Each returns `FORBIDDEN` if the author takes no direct messages."""

    async def tell_removal(self, case: Case, texts: Sequence[str]) -> Step: ...

    async def tell_answer(self, case: Case) -> Step: ...


@runtime_checkable
class IncidentLog(Protocol):
    async def post_incident(self, server: Server, incident: Incident, evidence: Evidence | None) -> MessageRef: ...

    async def update_incident(self, card: MessageRef, incident: Incident) -> bool:
        """Returns whether the card is still there."""

    async def find_incident(self, server: Server, incident: Incident, since: float) -> MessageRef | None: ...


@runtime_checkable
class AlertLog(Protocol):
    async def announce_appeal(self, server: Server, case: Case, card: MessageRef) -> None: ...

    async def retire_card(self, old: MessageRef, new: MessageRef) -> None:
        """Have a card in a former log channel point to its successor, if it is still there."""

    async def tell_storage_trouble(self, server: Server) -> MessageRef: ...

    async def tell_storage_back(self, alert: MessageRef) -> None: ...
