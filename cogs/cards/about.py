"""`/help` and `/privacy`."""

from collections.abc import Sequence

import discord

from cogs.cards.card import Card, button, panel, row
from cogs.cards.text import joined, listed

ERASE = r"privacy:erase"


def help_card() -> Card:
    return Card(
        panel(
            "### Pictures\n`/neko` shows anime art and credits the artist. Narrow it with a category or tags.",
            "### Sources\n"
            "`/source` finds where a picture, a link or an avatar is from.\n"
            "Or right-click or hold a message, then **Apps**, then **Reverse search this image**.\n"
            "Adult results are shown in age-restricted channels only.",
            "### For moderators\n"
            "`/scan enable` checks uploads and posts review cards.\n"
            "`/scan status`, `history`, `exempt` and `blocklist` manage it.\n"
            "**Check this image** and **Block this image** are under **Apps**.\n"
            "`/autosource enable` credits artists in a channel.",
            "-# `/privacy` tells what is kept, and erases your records.",
        )
    )


def privacy_card(engines: Sequence[str], classifier: str | None, scanning_here: str | None) -> Card:
    leaves = [
        "- `/neko` sends your Discord ID to Nekosia, so that you see no picture twice.",
        f"- A search sends a small copy of the picture to {listed(engines)}.",
        "- Where automatic credit is on, a small copy of each picture goes to Fluffle.",
        classifier and f"- Thumbnails and `/neko` pictures are checked by {classifier}.",
        scanning_here and f"- This server scans uploads. {scanning_here}",
    ]
    return Card(
        panel(
            "### What is kept\n"
            "IDs, settings, hashes, scores and moderators' decisions. No picture and no message text is saved.\n"
            "A flagged upload leaves a case with your ID for 90 days. "
            "A server's data goes 30 days after the bot leaves it.",
            joined(["### What leaves the bot's host", *leaves], "\n"),
            "### Your records\n"
            "Erasing removes your ID from the bot's database, in every server, for good. "
            "Cards already posted in a server's log channel belong to that server.",
            row(button("Erase my records", ERASE, discord.ButtonStyle.danger)),
        )
    )
