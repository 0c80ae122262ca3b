"""Purrview: pictures with credit, reverse search and upload scanning for Discord."""

import os

from bot import old_names

__version__ = "0.3.0"  # not read from the package's metadata: on a game panel it is not installed

# ONNX Runtime reports its use to Microsoft unless this is set before it is first imported.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

old_names.install()
