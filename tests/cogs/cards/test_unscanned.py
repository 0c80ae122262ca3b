import dataclasses

from bot.domain import Gap, GapStatus, MessageRef
from cogs.cards.unscanned import gaps_notice


def gap(number, status=GapStatus.FINAL):
    return Gap(MessageRef(10**18, 10**18, 10**18 + number), "It is damaged.", 0, status)


def words(gaps):
    card, _ = gaps_notice(gaps, attach=True)
    return "\n".join(part.content for part in card.walk_children() if hasattr(part, "content"))


def test_a_notice_says_what_is_retried_and_stops_listing_what_was_scanned():
    final, retrying, closed = (gap(number, status) for number, status in enumerate(GapStatus))
    said = words([final, retrying, closed])
    assert [each.ref.link in said for each in (final, retrying, closed)] == [True, True, False]
    assert all(part in said for part in ("2 uploads not scanned", "try again", "1 upload that was listed"))
    assert "not scanned" not in words([closed])


def test_a_long_list_fits_and_is_whole_in_its_file():
    gaps = [dataclasses.replace(gap(number), reason=f"Reason {number}. " * 20) for number in range(500)]
    _, (file,) = gaps_notice(gaps, attach=True)
    assert (len(words(gaps)) <= 4000, len(file.fp.readlines())) == (True, 500)
