import dataclasses
import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bot.domain import Case, Decision, Finding, MessageRef, Reason, Sensitivity
from bot.moderation.review.track_record import SCALES, Advice, Agreement, track_record

LOCAL, REMOTE = "Local model", "Uploadfilter"
COUNTED = [Decision.REMOVED, Decision.BLOCKED, Decision.SAFE]
_numbers = itertools.count(1)


def flag(score, classifier=LOCAL, reason=Reason.FLAGGED, sha256=None):
    return Finding("key", 0, reason, sha256 or f"{next(_numbers):064x}", score=score, classifier=classifier)


def case(*findings, decision=Decision.REMOVED, **fields):
    return Case(MessageRef(1, 2, next(_numbers)), 3, 0, findings, decision=decision, **fields)


def cases(count, score, classifier=LOCAL, **fields):
    return [case(flag(score, classifier), **fields) for _ in range(count)]


def record(decided, sensitivity=Sensitivity.normal):
    return track_record(decided, sensitivity)


def test_dismissing_and_forgiving_say_nothing_about_the_classifier():
    decided = [case(flag(0.95), decision=each) for each in (Decision.DISMISSED, Decision.FORGIVEN)]
    assert record(decided).overall == Agreement(0, 0)


def test_a_picture_that_a_block_spared_was_not_confirmed():
    spared = dataclasses.replace(flag(0.99), spared=True)
    found = record([case(spared, flag(0.7), decision=Decision.BLOCKED)])
    assert (found.overall, found.deletable) == (Agreement(1, 0), Agreement(0, 0))


def test_removing_and_blocking_agree_with_the_bot_and_marking_safe_does_not():
    decisions = (Decision.REMOVED, Decision.REMOVED, Decision.BLOCKED, Decision.SAFE, None)
    assert record([case(flag(0.7), decision=each) for each in decisions]).overall == Agreement(3, 1)


@pytest.mark.parametrize(
    ("confirmed", "marked_safe", "interval"),
    [(0, 0, (0, 1)), (3, 1, (0.3006, 0.9544)), (10, 0, (0.7225, 1)), (0, 20, (0, 0.1611)), (81, 182, (0.2553, 0.3662))],
)
def test_the_interval_is_wilsons_at_95_percent(confirmed, marked_safe, interval):
    assert Agreement(confirmed, marked_safe).interval == pytest.approx(interval, abs=1e-4)


@pytest.mark.parametrize(
    ("confirmed", "marked_safe", "advice"),
    [
        (0, 0, Advice.TOO_FEW),
        (0, 4, Advice.TOO_FEW),
        (0, 5, Advice.UNSAFE),
        (9, 1, Advice.TOO_FEW),
        (6, 4, Advice.UNSAFE),
        (34, 0, Advice.TOO_FEW),
        (35, 0, Advice.SAFE),
        (51, 1, Advice.TOO_FEW),
        (52, 1, Advice.SAFE),
        (850, 150, Advice.UNSAFE),
    ],
)
def test_advice_waits_until_the_whole_interval_is_on_one_side_of_90_percent(confirmed, marked_safe, advice):
    assert Agreement(confirmed, marked_safe).advice is advice


def test_advice_rests_only_on_scores_that_delete_would_act_on():
    right_when_low = cases(300, 0.7) + cases(6, 0.95, decision=Decision.SAFE)
    wrong_when_low = cases(300, 0.7, decision=Decision.SAFE) + cases(40, 0.95)
    assert record(right_when_low).deletable.advice is Advice.UNSAFE
    assert record(wrong_when_low).deletable.advice is Advice.SAFE


@pytest.mark.parametrize(("sensitivity", "counted"), [("relaxed", 1), ("normal", 2), ("strict", 3)])
def test_the_present_sensitivity_sets_the_threshold_and_a_score_at_it_counts(sensitivity, counted):
    decided = [case(flag(score)) for score in (0.79, 0.8, 0.9, 0.97)]
    assert record(decided, Sensitivity(sensitivity)).deletable.total == counted


def test_each_classifier_is_held_to_its_own_threshold():
    found = record(cases(1, 0.85, LOCAL) + cases(2, 0.85, REMOTE))
    assert (found.overall.total, found.deletable.total) == (3, 2)


def test_a_case_counts_once_by_the_score_furthest_past_its_threshold():
    found = record([case(flag(0.89, LOCAL), flag(0.81, REMOTE), flag(0.65, LOCAL))])
    assert (found.overall.total, found.deletable.total, list(found.bands)) == (1, 1, [REMOTE])


def test_one_click_on_an_incident_is_one_decision():
    found = record(cases(200, 0.99, incident_id=7) + cases(50, 0.99, incident_id=8, decision=Decision.SAFE))
    assert found.deletable == Agreement(1, 1)


def test_a_reposted_file_counts_once_but_a_change_of_mind_about_it_is_not_hidden():
    decisions = [Decision.REMOVED] * 40 + [Decision.SAFE]
    assert record([case(flag(0.99, sha256="ab"), decision=each) for each in decisions]).overall == Agreement(1, 1)


@pytest.mark.parametrize(
    "findings",
    [
        [flag(None, None, Reason.MEMBER_REPORT)],
        [flag(0.1, reason=Reason.REPORTED)],
        [flag(0.4, reason=Reason.RATED_ADULT)],
        [flag(0.99), flag(None, None, Reason.BURST)],
        [flag(0.99), flag(None, None, Reason.BLOCKED)],
        [flag(0.99, "A retired classifier")],
    ],
)
def test_a_case_that_was_not_a_classifiers_alone_says_nothing_about_it(findings):
    found = record([case(*findings)])
    assert (found.overall.total, found.bands) == (0, {})


def test_bands_run_between_the_thresholds_from_the_top_down_to_the_lowest_that_is_flagged():
    bands = record(cases(2, 1.0) + cases(1, 0.9, decision=Decision.SAFE)).bands[LOCAL]
    assert bands == [
        (0.97, 1, True, Agreement(2, 0)),
        (0.9, 0.97, True, Agreement(0, 1)),
        (0.8, 0.9, False, Agreement()),
        (0.6, 0.8, False, Agreement()),
    ]


@given(
    st.lists(st.tuples(st.floats(0, 1), st.sampled_from(list(SCALES)), st.sampled_from(COUNTED))),
    st.sampled_from(Sensitivity),
)
def test_the_bands_add_up_to_the_totals(rows, sensitivity):
    found = record([case(flag(score, name), decision=decision) for score, name, decision in rows], sensitivity)
    bands = [band for own in found.bands.values() for band in own]
    assert sum(band.agreement.total for band in bands) == found.overall.total == len(rows)
    assert sum(band.agreement.confirmed for band in bands if band.deletable) == found.deletable.confirmed
