import subprocess
import sys
import tracemalloc

import pytest
from PIL import Image, ImageOps

from bot.matching import Features, Index, Likeness, signature_of
from bot.matching.fingerprint import fingerprint
from bot.matching.signature import MAX_KEYPOINTS, MAX_SCENES, write
from tests.matching.conftest import drawing, hits, pasted, picture, plain_scene, reposted, written

DIFFERENT, LIKELY, SAME = Likeness
MEME = written(drawing(1), "nobody wants you here", (30, 300), 40)


@pytest.fixture(scope="module")
def signature():
    return signature_of(picture(MEME))


def found(signatures, posted, **options):
    return [(hit.name, hit.likeness) for hit in hits(signatures, posted, **options)]


def test_hits_come_best_first_and_without_the_rest(signature):
    signatures = {"meme": signature} | {str(seed): signature_of(picture(drawing(seed))) for seed in range(12, 0, -1)}
    assert found(signatures, drawing(1)) == [("1", SAME), ("meme", LIKELY)]
    assert found(signatures, drawing(99)) == []


def test_blank_and_damaged_entries_are_left_out(signature):
    signatures = {"blank": b"", "cut": signature[:-2], "junk": b"junk", "whole": signature}
    assert len(Index(signatures.items())) == 1
    assert found(signatures, MEME) == [("whole", SAME)]


def test_an_entry_that_is_gone_or_replaced_by_the_time_it_is_confirmed_is_no_hit(signature):
    clip = signature_of(picture(drawing(2), drawing(3), MEME))
    shortlist = Index([("entry", clip)]).shortlist(Features(picture(MEME)))
    assert shortlist.names == ["entry"]
    assert shortlist.confirm({}) == shortlist.confirm({"entry": signature_of(picture(drawing(4)))}) == []


def test_an_index_of_whole_copies_finds_a_resave_but_no_crop(signature):
    assert found({"meme": signature}, reposted(MEME), whole_copies_only=True) == [("meme", SAME)]
    assert found({"meme": signature}, MEME.crop((130, 60, 512, 384)), whole_copies_only=True) == []


def test_old_entries_delete_close_copies_and_only_ask_about_the_less_close():
    art = drawing(1)
    signatures = {"old": fingerprint(picture(art).cover)}
    for copy in (art, ImageOps.mirror(art), ImageOps.mirror(art.crop((13, 10, 499, 374)))):
        assert found(signatures, reposted(copy)) == [("old", SAME)]
    covered = (pasted(art, drawing(2).crop((0, 0, 512, height)), (0, 0)) for height in range(10, 250, 5))
    answers = [found(signatures, copy) for copy in covered]
    assert (answers[0], answers[-1]) == ([("old", SAME)], [])
    assert [("old", LIKELY)] in answers


def test_an_index_knows_its_size_and_keeps_no_signatures():
    largest = write([plain_scene(MAX_KEYPOINTS // MAX_SCENES, (2, 23))] * MAX_SCENES)
    tracemalloc.start()
    index = Index((f"{number:064}", bytes(bytearray(largest))) for number in range(100))
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(index) == 100
    assert index.nbytes == pytest.approx(kept, rel=0.1)
    assert peak < 1.5 * kept
    assert kept / 100 < len(largest) / 5


def test_features_know_their_size():
    frames = picture(drawing(1), drawing(2))
    index = Index([("one", signature_of(frames))])
    tracemalloc.start()
    features = Features(frames)
    index.shortlist(features)
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert features.nbytes == pytest.approx(kept, rel=0.3)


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
assert Index(()).shortlist(Features(picture)).is_empty
assert Index([("old", old)]).shortlist(Features(picture)).confirm({})
assert is_signature(old) and is_outdated(old) and hashes_are_close(thumbnail_hash(picture), thumbnail_hash(picture))
assert "cv2" not in sys.modules
assert signature_of(picture) and sys.modules["cv2"].getNumThreads() == 1
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False).returncode == 0
