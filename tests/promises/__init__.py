"""What was written against a release, or stored by one, keeps working. Each `v*` folder is a release's record."""

from pathlib import Path

RELEASED = Path(__file__).parent / "v0_1_0"
