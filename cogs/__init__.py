"""Discord's side of the bot. Each module here is one cog; the folders hold what they share."""

import bot  # noqa: F401 - which serves this package's old names too
