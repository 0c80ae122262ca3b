"""Translating between discord.py's objects and the bot's own values."""
