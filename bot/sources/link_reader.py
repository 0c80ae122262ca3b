"""Finding the pictures behind a pasted link, be it to a file, a post or any other page."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from bot.clients.bluesky import Bluesky
from bot.clients.danbooru import Danbooru, UnknownPost
from bot.clients.fxtwitter import FxTwitter
from bot.clients.posts import PostPicture, PostUnavailable
from bot.i18n import message
from bot.imaging.loader import Media
from bot.net.errors import DownloadRefused, Gone, Unavailable
from bot.net.messages import Answer
from bot.net.web import Downloader, Web
from bot.sources.links import BadLink, FileLink, is_attachment
from bot.sources.pages import MAX_PAGE_BYTES, preview_picture
from bot.sources.post_links import BlueskyPost, XPost, danbooru_post_id, is_social_site, social_post
from bot.sources.query import Query

type Fetch = Callable[[Media, Downloader], Awaitable[Query]]

_NO_PICTURE = message("That post has no picture or video. Paste a link to one that has.")
_NOT_A_POST = message("That is not a link to one post. Open the post, and copy its own link.")
_GONE = message("That page or file is no longer there. Check the link, or search the picture itself.")
_BOT_REFUSAL_STATUSES = (401, 403, 406, 451)


@dataclass(frozen=True)
class LinkedPictures:
    """What a link leads to."""

    media: tuple[Media, ...]
    position: int | None = None  # of the picture that the link singles out, if it does
    sensitive_urls: frozenset[str] = frozenset()  # the pictures that their site marks as sensitive
    post_url: str | None = None  # for a post on X or Bluesky, its address there
    query: Query | None = None  # for a link to a file, which had to be downloaded to tell that it is one


class _FoundPage(Exception):
    """Ends a download that turns out to be a web page, before it reaches a decoder."""

    def __init__(self, page: Answer) -> None:
        super().__init__()
        self.page = page


class _FilesOnly:
    """A downloader that reads only the start of a web page, and raises `_FoundPage` with it."""

    def __init__(self, web: Web) -> None:
        self._web = web

    async def download(self, url: str, max_bytes: int) -> Answer:
        answer = await self._web.download(url, max_bytes, max_page_bytes=MAX_PAGE_BYTES)
        if answer.is_page and not answer.headers.get("Content-Type", "").startswith("image/svg"):
            raise _FoundPage(answer)
        return answer


class LinkReader:
    """Asks a post's site for its pictures, and reads any other page for its preview picture."""

    def __init__(self, web: Web, danbooru: Danbooru | None) -> None:
        self._files_only = _FilesOnly(web)
        self._fxtwitter = FxTwitter(web)
        self._bluesky = Bluesky(web)
        self._danbooru = danbooru

    async def read(self, link: FileLink, fetch: Fetch) -> LinkedPictures:
        """The pictures behind `link`. If it may be a file, it is downloaded with `fetch`."""
        if is_attachment(link.url):
            return LinkedPictures((Media(link.url, spoiler=link.spoiler),))
        return await self._read_post(link) or await self._read_file_or_page(link, fetch)

    async def _read_post(self, link: FileLink) -> LinkedPictures | None:
        """`None` unless the link is to a post that its site's API tells of."""
        post = social_post(link.url)
        match post:
            case XPost():
                pictures = await self._fxtwitter.pictures_of(post.id)
                return _linked(pictures, link, post.url, post.position)
            case BlueskyPost():
                pictures = await self._bluesky.pictures_of(post.author, post.key)
                return _linked(pictures, link, post.url)
        return await self._read_danbooru_post(link)

    async def _read_danbooru_post(self, link: FileLink) -> LinkedPictures | None:
        """Only the API tells the true rating. When it gives no answer, the post's page may still give the picture."""
        post_id = danbooru_post_id(link.url)
        if post_id is None or self._danbooru is None:
            return None
        try:
            picture = await self._danbooru.picture_of(post_id)
        except UnknownPost, Unavailable:
            return None
        return _linked([picture], link)

    async def _read_file_or_page(self, link: FileLink, fetch: Fetch) -> LinkedPictures:
        media = Media(link.url, spoiler=link.spoiler)
        try:
            query = await fetch(media, self._files_only)
        except _FoundPage as found:
            page = found.page
        except Gone as error:
            raise BadLink(_GONE) from error
        except DownloadRefused as error:
            if error.status in _BOT_REFUSAL_STATUSES:
                raise _site_refuses_bots(error.status) from error
            raise
        else:
            return LinkedPictures((media,), query=query)
        return await self._read_page(page, link)

    async def _read_page(self, page: Answer, link: FileLink) -> LinkedPictures:
        if page.url != link.url:  # a short link may have led to a post, whose page would tell no labels
            post = await self._read_post(FileLink(page.url, link.spoiler))
            if post:
                return post
        if is_social_site(page.url):
            raise PostUnavailable(_NOT_A_POST)
        picture = await asyncio.to_thread(preview_picture, page.body, page.url)
        return _linked([picture], link)


def _linked(
    pictures: Sequence[PostPicture], link: FileLink, post_url: str | None = None, position: int | None = None
) -> LinkedPictures:
    if not pictures:
        raise PostUnavailable(_NO_PICTURE)
    if position is not None and position >= len(pictures):
        position = None
    media = tuple(Media(picture.url, name="", spoiler=link.spoiler) for picture in pictures)
    sensitive_urls = frozenset(picture.url for picture in pictures if picture.sensitive)
    return LinkedPictures(media, position, sensitive_urls, post_url)


def _site_refuses_bots(status: int) -> PostUnavailable:
    return PostUnavailable(
        message(
            "That site does not let the bot in (HTTP {status}). Send the link in a message, then use "
            "Apps, then Reverse search this image, on it. That searches Discord's own preview.",
            status=status,
        )
    )
