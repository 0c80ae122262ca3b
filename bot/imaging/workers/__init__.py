"""The confined processes in which strangers' files are decoded, and the bot's side of them."""
