"""FxTwitter: the pictures of a post on X, which has no free API of its own."""

from pydantic import AliasChoices, AliasPath, Field

from bot.clients.lenient import Each, Lenient, Link, Maybe
from bot.clients.posts import PostPicture, PostUnavailable
from bot.i18n import message
from bot.net.messages import Answer, Request
from bot.net.service import Limits, Rate, Service

_HOST = "api.fxtwitter.com"
BASE = f"https://{_HOST}/2"

_PRIVATE = message("That post on X is private. If you can see it, save the picture and search that.")
_UNREADABLE = message(
    "That post could not be read: it was deleted, or X is not answering. Try again later, or search the picture itself."
)


class _Item(Lenient, frozen=True):
    type: str
    url: Maybe[Link] = None
    thumbnail_url: Maybe[Link] = None

    @property
    def still(self) -> str | None:
        return self.url if self.type == "photo" else self.thumbnail_url


class _Status(Lenient, frozen=True):
    type: Maybe[str] = None
    possibly_sensitive: Maybe[bool] = None
    items: Each[_Item] = Field([], validation_alias=AliasPath("media", "all"))
    quote: Maybe[_Status] = None

    def pictures(self, *, in_sensitive_post: bool = False) -> list[PostPicture]:
        sensitive = in_sensitive_post or bool(self.possibly_sensitive)
        pictures = [PostPicture(item.still, sensitive) for item in self.items if item.still]
        if self.quote:
            pictures += self.quote.pictures(in_sensitive_post=sensitive)
        return pictures


class _Found(Lenient, frozen=True):
    status: _Status = Field(validation_alias=AliasChoices("status", "tweet"))


class FxTwitter(Service):
    """The client for FxTwitter's API. It needs no key."""

    name = "FxTwitter"
    limits = Limits(rates={_HOST: Rate(900, 60, burst=30)})  # a little under the 1,000 that it allows

    async def pictures_of(self, post_id: int) -> list[PostPicture]:
        """A post's pictures in their order, and then those of the post that it quotes."""
        return await self._call(Request("GET", f"{BASE}/status/{post_id}"), self._read)

    def _read(self, answer: Answer) -> list[PostPicture]:
        is_about_the_post = "code" in answer.fields  # and not an error page of the service itself
        if is_about_the_post and answer.status == 401:
            raise PostUnavailable(_PRIVATE)
        if is_about_the_post and answer.status in (400, 404):
            raise PostUnavailable(_UNREADABLE)
        status = self._parse(_Found, answer).status
        if status.type == "tombstone":
            raise PostUnavailable(_UNREADABLE)
        return status.pictures()
