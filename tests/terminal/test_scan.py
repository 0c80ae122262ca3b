import json

from tests.stage import art


async def test_a_folder_scan_names_all_that_it_could_not_read_or_saw_only_in_part(host):
    (folder := host.folder / "art").mkdir()
    unread = {
        "a.jxl": b"\xff\x0a",
        "a.kra": b"PK",
        "psd without a name": b"8BPS\0\1",
        "a.avi": b"RIFF\0\0\0\0AVI ",
        "slides.png": art.animation([art.calm((96, 64)) for _ in range(80)], "PNG"),
    }
    others = {"clip.mp4": art.clip([art.calm()]), "code.ts": b"let a = 1", "notes.txt": b"Good morning"}
    for name, content in (unread | others).items():
        (folder / name).write_bytes(content)
    status, output = await host.run("scan", "art", "--json")
    rows = {row["path"][len("art/") :]: row for row in map(json.loads, output.splitlines())}
    assert status == 1
    assert {name: row["verdict"] for name, row in rows.items()} == dict.fromkeys(unread, "not scanned") | {
        "clip.mp4": "safe"
    }
    assert "only 64" in rows["slides.png"]["reason"]
