import random
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from PIL import Image, ImageOps

from bot.matching import (
    INDEX_MEMORY,
    MAX_ENTRIES,
    Features,
    Hit,
    Index,
    Likeness,
    is_outdated,
    is_signature,
    signature_of,
)
from bot.matching.fingerprint import fingerprint
from bot.matching.signature import MOST_BYTES, MOST_POINTS, MOST_VIEWS, WORD, View, read, write
from tests.matching.conftest import drawing, pasted, picture, reposted, written

MEME = written(drawing(1), "nobody wants you here", (30, 300), 40)


def plain_view(points=0, tiles=(2, 2), **changes):
    arrays = np.zeros(points, np.uint64), np.zeros((points, 2)), np.zeros(tiles), np.zeros(0, WORD)
    return View(0, 1, (300, 300), 0, *arrays)._replace(**changes)


@pytest.fixture(scope="module")
def described():
    return signature_of(picture(MEME))


def test_hits_come_best_first_and_without_the_rest(described):
    others = ((str(seed), signature_of(picture(drawing(seed)))) for seed in range(2, 12))
    index = Index([("meme", described), *others, ("art", signature_of(picture(drawing(1))))])
    assert index.find(Features(picture(drawing(1)))) == [Hit("art", Likeness.SAME), Hit("meme", Likeness.LIKELY)]
    assert index.find(Features(picture(drawing(99)))) == []


def test_blank_and_damaged_entries_are_left_out(described):
    index = Index([("blank", b""), ("cut", described[:-2]), ("junk", b"junk"), ("whole", described)])
    assert len(index) == 1
    assert index.find(Features(picture(MEME))) == [Hit("whole", Likeness.SAME)]


def test_old_entries_delete_close_copies_and_only_ask_about_the_less_close():
    index, art = Index([("old", fingerprint(picture(drawing(1)).cover))]), drawing(1)
    for copy in (art, ImageOps.mirror(art), ImageOps.mirror(art.crop((13, 10, 499, 374)))):
        assert index.find(Features(picture(reposted(copy)))) == [Hit("old", Likeness.SAME)]
    covered = (pasted(art, drawing(2).crop((0, 0, 512, height)), (0, 0)) for height in range(10, 250, 5))
    answers = [max((hit.likeness for hit in index.find(Features(picture(copy)))), default=0) for copy in covered]
    assert (answers[0], answers[-1]) == (Likeness.SAME, Likeness.DIFFERENT)
    assert Likeness.LIKELY in answers


def test_old_and_blank_entries_are_outdated_whatever_their_bytes(described):
    for old in (described[:224], described[:448]):
        assert is_signature(old)
        assert is_outdated(old)
    assert is_outdated(b"")
    assert not is_signature(b"")
    assert not is_outdated(described)


def test_the_stored_layout_is_the_documented_one():
    head = bytes([3, 200, 44, 1, 100, 0, 2, 1, 1, 1]) + (9).to_bytes(8, "little")
    body = bytes([7, 0, 0, 0, 0, 0, 0, 0, 5, 0, 6, 0, 1, 0, 0, 0, 2, 0, 0, 0, 0, 0, 1, 0, 30, 0, 8, 0, 4, 0, 0, 0])
    (view,) = read(data := b"PVMD\x01" + head + body)
    assert view[:4] == (3, 200, (300, 100), 9)
    assert [part.tolist() for part in view[4:7]] == [[7], [[5, 6]], [[1, 2]]]
    assert (view.words["box"].tolist(), view.words["signs"].tolist()) == ([[0, 1, 30, 8]], [4])
    assert write([view]) == data


@pytest.mark.parametrize(
    "views",
    [
        [plain_view(duration=0)],
        [plain_view(size=(0, 300))],
        [plain_view(tiles=(0, 4))],
        [plain_view(tiles=(13, 12))],
        [plain_view(1, places=np.array([[300, 0]]))],
        [plain_view(words=np.array([((5, 0, 5, 8), 0)], WORD))],
        [plain_view(words=np.array([((0, 0, 49, 8), 0)], WORD))],
        [plain_view(200)] * 3,
        [plain_view()] * (MOST_VIEWS + 1),
        [plain_view(tiles=(12, 12))] * 40,
    ],
)
def test_a_signature_past_a_limit_is_refused(views):
    assert is_signature(write([plain_view(200)]))
    assert not is_signature(write(views))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("frames", [1, 3])
def test_whatever_passes_validation_can_be_looked_up(frames):
    original = picture(*[MEME, drawing(2), drawing(3)][:frames])
    rng, views, probe = random.Random(1), read(signature_of(original)), Features(original)
    damage = [
        lambda view: view._replace(size=(65535, 65535)),
        lambda view: view._replace(size=(1, 1), places=view.places * 0),
        lambda view: view._replace(places=view.places * [1, 0]),
        lambda view: view._replace(codes=np.full_like(view.codes, view.codes[0])),
        lambda view: view._replace(codes=view.codes[:0], places=view.places[:0]),
        lambda view: view._replace(tiles=view.tiles.reshape(1, -1), words=view.words[:0]),
        lambda view: view._replace(tiles=view.tiles * 0),
        lambda view: view._replace(scene=rng.randrange(256)),
        lambda view: view,
    ]
    for _ in range(40):
        index = Index([("odd", write(rng.choice(damage)(view) for view in views))])
        assert len(index) == 1
        assert {hit.name for hit in index.find(probe)} <= {"odd"}


def test_an_index_knows_its_size_and_a_full_one_of_the_largest_entries_fits_the_bound():
    largest = write([plain_view(MOST_POINTS // MOST_VIEWS, (2, 23))] * MOST_VIEWS)
    tracemalloc.start()
    index = Index((f"{number:064}", bytes(bytearray(largest))) for number in range(50))
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(index) == 50
    assert index.nbytes == pytest.approx(kept, rel=0.1)
    assert peak < 1.5 * kept
    assert (index.nbytes / 50 + MOST_BYTES - len(largest)) * MAX_ENTRIES < INDEX_MEMORY


def test_a_probe_knows_its_size():
    frames = picture(drawing(1), drawing(2))
    index = Index([("one", signature_of(frames))])
    tracemalloc.start()
    index.find(probe := Features(frames))
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert probe.nbytes == pytest.approx(kept, rel=0.3)


def test_opencv_is_not_imported_until_there_are_keypoints_to_compare(tmp_path):
    Image.effect_noise((64, 64), 60).convert("RGB").save(tmp_path / "noise.png")
    script = """
import sys
from PIL import Image
from bot.matching.fingerprint import fingerprint
from bot.imaging.picture import Picture
from bot.matching import *
picture = Picture((Image.open("noise.png"),))
old = fingerprint(picture.cover)
assert not Index(()).find(Features(picture)) and Index([("old", old)]).find(Features(picture))
assert is_signature(old) and is_outdated(old) and hashes_are_close(thumbnail_hash(picture), thumbnail_hash(picture))
assert "cv2" not in sys.modules
assert signature_of(picture) and sys.modules["cv2"].getNumThreads() == 1
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False).returncode == 0
