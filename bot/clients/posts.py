"""What every site's client answers with, when it is asked for the pictures of a post."""

from dataclasses import dataclass

from bot.net.errors import Refused


@dataclass(frozen=True)
class PostPicture:
    """One picture of a post, or a video's still."""

    url: str
    sensitive: bool  # whether the site marks it so. Without a mark it is unrated, not safe


class PostUnavailable(Refused):
    """The site works, but this post or page gives no picture that may be searched."""
