"""Purrview: pictures with credit, reverse search and upload scanning for Discord."""

import os
from importlib.metadata import version

__version__ = version("purrview")

# ONNX Runtime reports its use to Microsoft unless this is set before it is first imported.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
