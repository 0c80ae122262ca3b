"""What was written against a release, or stored by one, keeps working. Each `v*` folder is a release's record."""

from pathlib import Path

V0_1 = Path(__file__).parent / "v0_1_0"
V0_2 = Path(__file__).parent / "v0_2_0"
RELEASES = (V0_1, V0_2)


def lines_of(release, file_name):
    return (release / file_name).read_text(encoding="utf-8").splitlines()
