from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bot.matching import Features, Index, as_flagged, is_flagged, is_outdated, is_signature, signature_of, without_flag
from bot.matching.signature import MAX_SCENES, WORD, read, write
from tests.matching.conftest import drawing, hits, picture, plain_scene, written

MEME = written(drawing(1), "nobody wants you here", (30, 300), 40)
DAMAGE = [
    lambda scene: scene._replace(size=(65535, 65535)),
    lambda scene: scene._replace(size=(1, 1), places=scene.places * 0),
    lambda scene: scene._replace(places=scene.places * [1, 0]),
    lambda scene: scene._replace(places=scene.places[::-1]),
    lambda scene: scene._replace(codes=np.full_like(scene.codes, scene.codes[0])),
    lambda scene: scene._replace(codes=scene.codes[:0], places=scene.places[:0]),
    lambda scene: scene._replace(tiles=scene.tiles.reshape(1, -1), words=scene.words[:0]),
    lambda scene: scene._replace(tiles=scene.tiles[:1, :1], words=scene.words[:0]),
    lambda scene: scene._replace(tiles=scene.tiles * 0),
    lambda scene: scene._replace(scene=255),
    lambda scene: scene,
]


@pytest.fixture(scope="module")
def signature():
    return signature_of(picture(MEME))


@cache
def sample(frames):
    """A picture's signature and its features."""
    original = picture(*[MEME, drawing(2), drawing(3)][:frames])
    return signature_of(original), Features(original)


def looked_up(data, features):
    return Index([("odd", data)]).shortlist(features).confirm({"odd": data})


def test_old_and_blank_entries_are_outdated_whatever_their_bytes(signature):
    for old in (signature[:224], signature[:448]):
        assert is_signature(old)
        assert is_outdated(old)
    assert is_outdated(b"")
    assert not is_signature(b"")
    assert not is_outdated(signature)


def test_the_stored_layout_is_the_documented_one():
    head = bytes([3, 200, 44, 1, 100, 0, 2, 1, 1, 1]) + (9).to_bytes(8, "little")
    body = bytes([7, 0, 0, 0, 0, 0, 0, 0, 5, 0, 6, 0, 1, 0, 0, 0, 2, 0, 0, 0, 0, 0, 1, 0, 30, 0, 8, 0, 4, 0, 0, 0])
    (scene,) = read(data := b"PVMD\x01" + head + body)
    assert scene[:4] == (3, 200, (300, 100), 9)
    assert [part.tolist() for part in scene[4:7]] == [[7], [[5, 6]], [[1, 2]]]
    assert (scene.words["box"].tolist(), scene.words["signs"].tolist()) == ([[0, 1, 30, 8]], [4])
    assert write([scene]) == data


@pytest.mark.parametrize(
    "scenes",
    [
        [plain_scene(duration=0)],
        [plain_scene(size=(0, 300))],
        [plain_scene(tiles=(0, 4))],
        [plain_scene(tiles=(13, 12))],
        [plain_scene(1, places=np.array([[300, 0]]))],
        [plain_scene(words=np.array([((5, 0, 5, 8), 0)], WORD))],
        [plain_scene(words=np.array([((0, 0, 49, 8), 0)], WORD))],
        [plain_scene(200)] * 3,
        [plain_scene()] * (MAX_SCENES + 1),
        [plain_scene(tiles=(12, 12))] * 40,
    ],
)
def test_a_signature_past_a_limit_is_refused(scenes):
    assert is_signature(write([plain_scene(200)]))
    assert not is_signature(write(scenes))


def test_a_flagged_signature_has_layout_2_and_matches_as_before(signature):
    flagged = as_flagged(signature)
    assert flagged == b"PVMD\x02" + signature[5:]
    assert (is_flagged(flagged), is_flagged(signature)) == (True, False)
    assert without_flag(flagged) == without_flag(signature) == signature
    assert hits({"meme": flagged}, MEME) == hits({"meme": signature}, MEME) != []


@pytest.mark.parametrize("old", [b"", b"PVMD\x01".ljust(224), b"PVMD\x02".ljust(448)])
def test_an_old_or_blank_entry_never_has_the_flag(old):
    assert as_flagged(old) == without_flag(old) == old
    assert not is_flagged(old)


@given(st.sampled_from([b"", b"PVMD\x01", b"PVMD\x02", b"PVMD\x03"]), st.binary(max_size=300))
def test_arbitrary_bytes_are_refused_or_read_exactly(prefix, body):
    scenes = read(prefix + body)
    assert not scenes or write(scenes) == without_flag(prefix + body)


@given(st.data())
def test_a_signature_that_is_cut_short_is_refused(data):
    signature, _ = sample(1)
    assert read(signature[: data.draw(st.integers(0, len(signature) - 1))]) == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("frames", [1, 3])
@given(st.data())
def test_a_signature_with_changed_bytes_is_refused_or_can_be_looked_up(frames, data):
    signature, features = sample(frames)
    changed = bytearray(signature)
    positions = st.integers(0, 24) | st.integers(0, len(signature) - 1)  # the header is the likeliest to matter
    for position, value in data.draw(st.dictionaries(positions, st.integers(0, 255), min_size=1)).items():
        changed[position] = value
    changed = bytes(changed)
    found = looked_up(changed, features)
    if is_signature(changed):
        assert write(read(changed)) == without_flag(changed)
    else:
        assert found == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("frames", [1, 3])
@given(st.data())
def test_whatever_passes_validation_can_be_looked_up(frames, data):
    signature, features = sample(frames)
    odd = write(data.draw(st.sampled_from(DAMAGE))(scene) for scene in read(signature))
    assert is_signature(odd)
    assert {hit.name for hit in looked_up(odd, features)} <= {"odd"}
