"""Purrview: pictures with credit, reverse search and upload scanning for Discord."""

from importlib.metadata import version

__version__ = version("purrview")
