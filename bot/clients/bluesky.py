"""Bluesky: the pictures of a post, as someone who is not signed in may see them."""

from pydantic import AliasPath, Field

from bot.clients.lenient import Each, Lenient, Link, Maybe
from bot.clients.posts import PostPicture, PostUnavailable
from bot.i18n import message
from bot.net.messages import Answer, Request
from bot.net.service import Limits, Rate, Service

_HOST = "public.api.bsky.app"
ROUTE = f"https://{_HOST}/xrpc/app.bsky.feed.getPostThread"

_SENSITIVE_LABELS = frozenset({"porn", "sexual", "nudity", "sexual-figurative", "graphic-media", "!hide", "!warn"})
# The API sends such an author's posts anyway. It is up to each app to hide them, as Bluesky's own does.
_SIGNED_IN_ONLY_LABEL = "!no-unauthenticated"

_NOT_FOUND = message(
    "That post on Bluesky was deleted, or cannot be seen. Check the link, or search the picture itself."
)
_SIGNED_IN_ONLY = message(
    "That author shows their posts only to people who are signed in to Bluesky, so the bot does not read them. "
    "Search the picture itself instead."
)


class _Label(Lenient, frozen=True):
    val: str


class _Image(Lenient, frozen=True):
    fullsize: Link


class _Embed(Lenient, frozen=True):
    """Any kind of embed. Each kind fills in only its own fields."""

    images: Each[_Image] = Field([])
    gallery: Each[_Image] = Field([], validation_alias="items")
    video_still: Maybe[Link] = Field(None, validation_alias="thumbnail")
    link_preview: Maybe[Link] = Field(None, validation_alias=AliasPath("external", "thumb"))
    quote: Maybe[_Post] = Field(None, validation_alias="record")
    # A post with both pictures and a quote wraps each of the two once more.
    media: Maybe[_Embed] = None
    quote_beside_media: Maybe[_Post] = Field(None, validation_alias=AliasPath("record", "record"))

    def urls(self) -> list[str]:
        if self.media:
            return self.media.urls()
        urls = [image.fullsize for image in self.images + self.gallery]
        return urls + [url for url in (self.video_still, self.link_preview) if url]


class _Post(Lenient, frozen=True):
    """A post, or the view of one that another quotes."""

    labels: Each[_Label] = Field([])
    author_labels: Each[_Label] = Field([], validation_alias=AliasPath("author", "labels"))
    embed: Maybe[_Embed] = None
    embeds: Each[_Embed] = Field([])  # a quoted post has these instead

    def pictures(self, *, in_sensitive_post: bool = False) -> list[PostPicture]:
        labels = {label.val for label in self.labels + self.author_labels}
        if _SIGNED_IN_ONLY_LABEL in labels:
            raise PostUnavailable(_SIGNED_IN_ONLY)
        sensitive = in_sensitive_post or not labels.isdisjoint(_SENSITIVE_LABELS)

        pictures = []
        for embed in [self.embed] if self.embed else self.embeds:
            pictures += [PostPicture(url, sensitive) for url in embed.urls()]
            quote = embed.quote_beside_media or embed.quote
            if quote is None:
                continue
            try:
                pictures += quote.pictures(in_sensitive_post=sensitive)
            except PostUnavailable:
                if not pictures:
                    raise
        return pictures


class _Thread(Lenient, frozen=True):
    post: _Post | None = None  # a blocked post has none


class _Found(Lenient, frozen=True):
    thread: _Thread


class Bluesky(Service):
    """The client for Bluesky's public API. It needs no key."""

    name = "Bluesky"
    limits = Limits(rates={_HOST: Rate(300, 60, burst=10)})  # its own limits are not published

    async def pictures_of(self, author: str, post_key: str) -> list[PostPicture]:
        """A post's pictures, and then those of the post that it quotes. `author` is a handle or a DID."""
        params = {"uri": f"at://{author}/app.bsky.feed.post/{post_key}", "depth": "0", "parentHeight": "0"}
        return await self._call(Request("GET", ROUTE, params), self._read)

    def _read(self, answer: Answer) -> list[PostPicture]:
        if answer.status == 400 and "error" in answer.fields:  # a deleted post, or an unknown handle
            raise PostUnavailable(_NOT_FOUND)
        post = self._parse(_Found, answer).thread.post
        if post is None:
            raise PostUnavailable(_NOT_FOUND)
        return post.pictures()
