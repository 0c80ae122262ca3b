"""Draws the README's pictures: `python -m docs.cards`, with the dev dependencies, and Chromium on PATH."""
