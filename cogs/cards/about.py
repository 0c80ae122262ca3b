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
            "### Moderation\n"
            "**Report this image**, under **Apps**, asks the moderators to look at a post.\n"
            "`/appeal` lists your removed posts, so that you can object.",
            "### For moderators\n"
            "`/scan enable` checks uploads for NSFW pictures and scam spam.\n"
            "`/scan status`, `history`, `exempt`, `blocklist` and `import` manage it.\n"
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
            "IDs, settings, hashes, scores and moderators' decisions. No picture and no post's text is saved.\n"
            "A flagged or reported post leaves a case with your ID for 90 days. So does a report that you make. "
            "The reason that you give in an appeal is kept with its case. "
            "A server's data goes 30 days after the bot leaves it.",
            joined(["### What leaves the bot's host", *leaves], "\n"),
            "### Your records\n"
            "Erasing removes your ID, your appeals' reasons and your reports from the bot's database, in every "
            "server, for good. It undoes no decision, and a timeout still runs out. "
            "Cards already posted in a server's log channel belong to that server.",
            row(button("Erase my records", ERASE, discord.ButtonStyle.danger)),
        )
    )
