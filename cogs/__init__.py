"""Discord's side of the bot: one cog a command family, and the cards that they draw."""
