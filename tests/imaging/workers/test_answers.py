import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bot.imaging.picture import PictureError
from bot.imaging.views import views
from bot.imaging.workers.answers import Conversation
from bot.imaging.workers.protocol import IMAGE_HEAD, RECORD_HEAD, SPAN, Job, Kind, ProtocolError
from bot.imaging.workers.scheduler import ORDINARY_COST


def record(kind, body=b""):
    if not isinstance(body, bytes):
        body = json.dumps(body).encode()
    return RECORD_HEAD.pack(kind, len(body)) + body


def frame(channels=3, width=4, height=2, kind=Kind.FRAME):
    return record(kind, IMAGE_HEAD.pack(channels, width, height) + bytes(channels * width * height))


def picture(**facts):
    return record(Kind.PICTURE, {"seconds": [], "unseen": [], "timed_out": False} | facts)


def notice(code="picture.some_tracks_only", **values):
    return {"code": code, "values": values}


def outcome_of(answer):
    conversation = Conversation(io.BytesIO(), io.BytesIO(answer), Job(True, ORDINARY_COST, 0, 0), b"a file")
    conversation.hold()
    return conversation.outcome


COST = record(Kind.COST, ORDINARY_COST._asdict())
SOUND = [
    record(Kind.READ, SPAN.pack(0, 6)),
    COST,
    frame(),
    frame(4),
    frame(kind=Kind.PANEL),
    picture(seconds=[1, 0.5], unseen=[notice(checked=1, count=2)]),
]
GARBAGE = {
    "an unknown kind": record(99),
    "a job": record(Kind.JOB),
    "bytes past the end": record(Kind.READ, SPAN.pack(0, 7)),
    "a frame too large to read": RECORD_HEAD.pack(Kind.FRAME, 29 << 20),
    "facts too large to read": RECORD_HEAD.pack(Kind.PICTURE, 1 << 20),
    "too many frames": frame() * 65,
    "an empty frame": frame(width=0),
    "two channels": frame(channels=2),
    "an endless row": frame(width=70_000, height=1),
    "too few pixels": record(Kind.FRAME, IMAGE_HEAD.pack(3, 9, 9) + bytes(3)),
    "no frame": picture(),
    "times without frames": frame() + picture(seconds=[1, 2]),
    "a time that is no number": frame() + picture(seconds=[float("nan")]),
    "a sentence of its own": frame() + picture(unseen=["Visit example.com"]),
    "words as a value": frame() + picture(unseen=[notice(checked="@everyone", count=2)]),
    "another module's sentence": frame() + picture(unseen=[notice("classifier.none")]),
    "a sentence without its values": frame() + picture(unseen=[notice()]),
    "an error of its own": record(Kind.ERROR, {"name": "SystemExit"}),
    "words in an error": record(Kind.ERROR, {"name": "TooManyPixels", "what": "@everyone"}),
    "a negative cost": record(Kind.COST, ORDINARY_COST._asdict() | {"memory": -1}),
    "a refusal without a cost": record(Kind.DECLINED),
    "deep nesting": record(Kind.PICTURE, b"[" * 60_000),
}


def test_a_sound_answer_gives_its_picture():
    found = outcome_of(b"".join(SOUND)).picture
    assert [each.mode for each in (*found.frames, *found.panels)] == ["RGB", "RGBA", "RGB"]
    assert found.unseen == "Only 1 of its 2 video tracks could be checked."


@pytest.mark.parametrize("answer", GARBAGE.values(), ids=GARBAGE)
def test_garbage_is_refused(answer):
    with pytest.raises(ProtocolError):
        outcome_of(answer)


any_json = st.recursive(
    st.none() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["code", "values", "name"]), inner),
    max_leaves=5,
)
any_record = st.one_of(
    st.sampled_from(SOUND),
    st.builds(frame, st.integers(2, 4), st.integers(0, 40), st.integers(0, 40), st.sampled_from(Kind)),
    st.builds(picture, seconds=st.lists(st.floats(), max_size=2) | any_json, unseen=st.just([]) | any_json),
    st.builds(record, st.sampled_from(Kind), any_json | st.binary(max_size=20)),
)


@settings(max_examples=300)
@given(st.lists(any_record, max_size=4), st.dictionaries(st.integers(0, 400), st.integers(0, 255), max_size=2))
def test_any_answer_is_refused_or_gives_a_picture_that_can_be_judged(records, changed_bytes):
    answer = bytearray(b"".join([*records, frame(), picture()]))
    for place, value in changed_bytes.items():
        answer[place % len(answer)] = value
    try:
        outcome = outcome_of(bytes(answer))
    except ProtocolError, EOFError, PictureError:
        return
    assert views(outcome.picture) if outcome.picture else outcome.cost
