"""Purrview: pictures with credit, reverse search and upload scanning for Discord."""

import os
from importlib.metadata import version

from bot import old_names

__version__ = version("purrview")

# ONNX Runtime reports its use to Microsoft unless this is set before it is first imported.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

old_names.install()
