"""Whatever members, moderators and hosts do, in whatever order, six rules hold."""

import asyncio
import hashlib
import itertools
import re
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from sqlalchemy import select

from bot.domain import Action, Answer, Decision, Move, Reason, Rule, RuleSensitivity, Spam, Step, Told
from bot.domain.audit import Actor
from bot.imaging.pool import Pool
from bot.moderation.lifecycle import NotPossible, needs_decision
from bot.moderation.ports import ChatUnavailable
from bot.storage.database import Database
from bot.storage.store import Store
from bot.storage.tables import notices
from tests.moderation.world import ALICE, BOB, GUILD, LOG, MODERATOR, World
from tests.stage import art

SIZE = (160, 120)
LURID, CALM = ([art.saved(make(SIZE)) for _ in range(2)] for make in (art.lurid, art.calm))
JUNK = b"junk"
pictures, people, picks = st.sampled_from([*LURID, *CALM, JUNK]), st.sampled_from([ALICE, BOB]), st.integers(0, 5)
BUTTONS = [move for move in Move if move is not Move.SPARE]
RULED_CHANNEL = 12


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def is_lurid(file):
    return file not in (*CALM, JUNK)


def latest(items, pick):
    items = list(items)
    return items[-1 - pick % len(items)]


class Server(RuleBasedStateMachine):
    def __init__(self, pool, empty_database):
        super().__init__()
        self._runner, self._folder = asyncio.Runner(), tempfile.TemporaryDirectory()
        self.run = self._runner.run
        self.store = Store(Database(f"sqlite:///{shutil.copy(empty_database, Path(self._folder.name))}"))
        self.world = World(self.store, pool)
        self.world.before_removal = self.check_causes
        self.content, self.first_shown, self.to_account_for, self.without_cause = {}, {}, [], []
        self.rule = {}  # what the rule for RULED_CHANNEL overrides

    def teardown(self):
        self.run(self.world.moderation.close())
        self.run(self.store.database.close())
        self._runner.close()
        self._folder.cleanup()

    @initialize(action=st.sampled_from(Action), spam=st.sampled_from(Spam))
    def set_up(self, action, spam):
        self.run(self.world.set(action=action, spam=spam))

    @rule(files=st.lists(pictures, min_size=1, max_size=2), author=people, channel=st.integers(10, 12))
    def post(self, files, author, channel):
        ref = self.world.write(*files, author=author, channel=channel)
        self._scan(ref, self.world.messages[ref].media)

    @precondition(lambda self: self.world.messages)
    @rule(pick=picks, file=pictures)
    def edit(self, pick, file):
        ref = latest(self.world.messages, pick)
        safe = self.run(self.store.marks.safe_hashes(GUILD))
        position = len(self.world.messages[ref].media) + 1
        self.content[ref].append(file)
        self.run(self.world.edit(ref, file))
        if sha256(file) not in safe and self._is_classified(ref):
            self.to_account_for.append((ref, position, file))

    @precondition(lambda self: self.world.messages)
    @rule(pick=picks)
    def delete(self, pick):
        self.run(self.world.withdraw(latest(self.world.messages, pick)))

    @precondition(lambda self: self.world.cards)
    @rule(pick=picks, move=st.sampled_from(BUTTONS))
    def click(self, pick, move):
        with suppress(NotPossible, ChatUnavailable):
            self.run(self.world.click(latest(self.world.cards.values(), pick), move))

    @precondition(lambda self: any(card.choices for card in self.world.cards.values()))
    @rule(pick=picks, position=st.integers(0, 1))
    def use_the_menu(self, pick, position):
        card = latest([card for card in self.world.cards.values() if card.choices], pick)
        choose = self.world.select if any(map(needs_decision, card.cases)) else self.world.spare
        with suppress(NotPossible):
            self.run(choose(card, position))

    @precondition(lambda self: self.world.cards and self.world.discord_up)
    @rule(pick=picks, button=picks)
    def a_move_and_its_undo_leave_the_stored_state_as_it_was(self, pick, button):
        self.run(self.world.sweep())
        card = latest(self.world.cards.values(), pick)
        labels = [label for label in card.labels if label != "Undo"]
        cases_before, rest_before = self._stored_state()
        with suppress(NotPossible):
            if labels:
                self.run(self.world.press(card, latest(labels, button)))
                self.run(self.world.press(card, "Undo"))
        cases_after, rest_after = self._stored_state()
        assert {key: cases_after[key] for key in cases_before} == cases_before
        assert rest_after == rest_before

    # Chance alone seldom lines these up.

    @rule(file=st.sampled_from([LURID[0], CALM[0]]), author=people)
    def post_in_every_channel(self, file, author):
        for channel in (10, 11, 12):
            self.post([file], author, channel)

    @precondition(lambda self: self.world.discord_up)
    @rule(author=people)
    def flood_with_more_pictures_than_a_card_shows_and_mark_all_safe(self, author):
        self.post(LURID, author, 10)
        for _ in range(4):
            self.post([art.saved(art.lurid((48, 48))) for _ in range(5)], author, 10)
        self.click(0, Move.MARK_SAFE)

    @precondition(lambda self: self.world.discord_up)
    @rule(file=st.sampled_from(LURID), first=st.sampled_from([Move.BLOCK, Move.REMOVE]), button=picks)
    def decide_be_appealed_answer_and_undo(self, file, first, button):
        self.post([file], ALICE, 10)
        if self.world.cards:
            self.click(0, first)
            self.appeal(ALICE)
            self.a_move_and_its_undo_leave_the_stored_state_as_it_was(0, button)

    @rule(file=st.sampled_from(LURID[::-1]), move=st.sampled_from([Move.MARK_SAFE, Move.BLOCK]), added=pictures)
    def post_decide_and_edit(self, file, move, added):
        self.post([file], BOB, 10)
        if self.world.cards:
            self.click(0, move)
        if self.world.discord_up:
            self.every_card_says_what_is_true()
        if self.world.messages:
            self.edit(0, added)

    @precondition(lambda self: self.world.discord_up)
    @rule(author=people)
    def edit_another_picture_into_an_open_case(self, author):
        self.run(self.world.set(action=Action.report))
        self.post(LURID[:1], author, 10)
        self.every_card_says_what_is_true()
        if self.world.messages:
            self.edit(0, LURID[1])

    @rule(file=st.sampled_from(LURID), before=st.sampled_from(Action), after=st.sampled_from(Action))
    def change_the_action_while_a_removal_waits(self, file, before, after):
        self.world.discord_up = False
        self.run(self.world.set(action=before))
        self.post([file], ALICE, 10)
        self.run(self.world.set(action=after))
        self.discord_goes_or_comes_back()

    @precondition(lambda self: self.world.messages)
    @rule(pick=picks)
    def block_from_the_menu(self, pick):
        with suppress(NotPossible):
            self.run(self.world.block(latest(self.world.messages, pick)))

    @rule()
    def unblock(self):
        self.run(self.world.moderation.review.unblock(GUILD, list(self.run(self.store.marks.origins(GUILD)))[:1]))

    @rule()
    def take_a_safe_mark_off(self):
        self.run(self.world.moderation.review.unmark(GUILD, sorted(self.run(self.store.marks.safe_hashes(GUILD)))[:1]))

    @rule(file=st.sampled_from([*LURID, *CALM]))
    def import_a_list(self, file):
        self.run(self.store.imports.add(GUILD, 5, MODERATOR, [(sha256(file), b"")], 1000))
        self.run(self.world.moderation.blocklists.changed(GUILD))

    @rule()
    def undo_the_import(self):
        async def undo():
            await self.world.moderation.sharing.undo(GUILD, 5)

        self.run(undo())

    @rule(
        options=st.sampled_from(
            [
                {},
                {"action": Action.report},
                {"action": Action.timeout},
                {"spam": Spam.off},
                {"sensitivity": RuleSensitivity.off},
            ]
        )
    )
    def set_a_rule(self, options):
        self.rule = options
        rule = Rule(RULED_CHANNEL, **options)
        self.run(self.world.moderation.settings.set_rule(GUILD, rule, Actor(MODERATOR, time.time()), reset=True))

    @rule(author=people)
    def appeal(self, author):
        appeals = self.world.moderation.appeals
        for case in self.run(appeals.removals(GUILD, author))[:1]:
            with suppress(NotPossible):
                self.run(appeals.make(GUILD, case.ref.message_id, case.number, author, "It is a plum"))

    @rule(person=st.sampled_from([ALICE, BOB, MODERATOR]))
    def erase(self, person):
        self.run(self.store.retention.erase_person(person))

    @rule(action=st.sampled_from(Action), spam=st.sampled_from(Spam), log=st.sampled_from([LOG, LOG + 1]))
    def change_settings(self, action, spam, log):
        self.run(self.world.set(action=action, spam=spam, log_channel_id=log))

    @rule()
    def discord_goes_or_comes_back(self):
        self.world.discord_up = not self.world.discord_up
        self.run(self.world.sweep())

    @rule()
    def restart(self):
        self.run(self.world.restart())

    def _scan(self, ref, media):
        safe = self.run(self.store.marks.safe_hashes(GUILD))
        self.content[ref] = [self.world.files[each.url] for each in media]
        self.to_account_for += [
            (ref, at, file)
            for at, file in enumerate(self.content[ref], 1)
            if sha256(file) not in safe and self._is_classified(ref)
        ]

        async def scan():
            self.world.moderation.notice(self.world.messages[ref])
            await self.world.idle()

        self.run(scan())

    def _rule_for(self, ref):
        return self.rule if ref.channel_id == RULED_CHANNEL else {}

    def _is_classified(self, ref):
        return "sensitivity" not in self._rule_for(ref)

    def _stored_state(self):
        """All that a decision can change, apart from removals, which nothing can take back."""
        cases = {
            case.key: (case.decision, case.decided_by, case.appeal_answered, case.findings, case.timeout)
            for case in self.run(self.store.cases.where(GUILD, limit=None))
        }
        marks = self.store.marks
        stored = (marks.newest_blocks(GUILD, 0, 99), marks.newest_safe_marks(GUILD, 0, 99))
        return cases, (*map(self.run, stored), dict(self.world.timeouts))

    async def check_causes(self, refs):
        server, marks = self.store.servers.get(GUILD), self.store.marks
        safe, blocked = await marks.safe_hashes(GUILD), await marks.origins(GUILD)
        blocked = {name for name, import_id in blocked.items() if not import_id}
        for ref in refs:
            action, spam = (self._rule_for(ref).get(name, getattr(server, name)) for name in ("action", "spam"))
            files = [file for file in self.content[ref] if sha256(file) not in safe]
            cases = await self.store.cases.of_messages(GUILD, [ref.message_id])
            in_burst = any(f.reason is Reason.BURST and f.sha256 not in safe for case in cases for f in case.findings)
            causes = (
                any(case.confirmed for case in cases),
                any(sha256(file) in blocked for file in files),
                any(map(is_lurid, files)) and action is not Action.report and self._is_classified(ref),
                in_burst and spam is Spam.timeout,
            )
            self.without_cause += [] if any(causes) else [ref]

    @invariant()
    def nothing_is_deleted_without_a_cause_that_still_holds(self):
        assert not self.without_cause

    @precondition(lambda self: self.world.discord_up)
    @invariant()
    def every_picture_is_safe_flagged_or_reported(self):
        self.run(self.world.idle())
        for ref, position, file in self.to_account_for:
            cases = [case for card in self.world.cards_of(ref) for case in card.cases if case.ref == ref]
            reasons = {finding.reason for case in cases for finding in case.findings if finding.position == position}
            if is_lurid(file):
                assert any(reason.is_objection for reason in reasons)
            elif file == JUNK:
                assert reasons or ref in self.world.gaps

    @precondition(lambda self: self.world.discord_up)
    @invariant()
    def every_card_says_what_is_true(self):
        self.run(self.world.idle())
        marks = self.store.marks
        blocked, safe = self.run(marks.origins(GUILD)), self.run(marks.safe_hashes(GUILD))
        for at, card in self.world.cards.items():
            for claim in re.findall(r"On the blocklist as (.*)", card.words):
                assert set(re.findall(r"`(\w+)`", claim)) <= {name[:8] for name in blocked}
            if any(label.startswith("Mark") for label in card.labels):
                assert card.channel == self.world.log_channel
            if not card.incident_id and not any(f.reason is Reason.REPORTED for f in card.cases[0].findings):
                about = {finding.position for finding in card.cases[0].objections}
                assert about == self.first_shown.setdefault(at, about), "its preview is of other pictures"
            for shown in card.cases:
                case = self.run(self.store.cases.get(GUILD, shown.ref.message_id, shown.number))
                assert (shown.decision, shown.findings, bool(shown.appeal)) == (
                    case.decision,
                    case.findings,
                    bool(case.appeal),
                )
                assert shown.message_gone == (shown.ref not in self.world.messages)
                assert (shown.removal is Step.DONE) == (shown.ref in self.world.removed)
                assert not shown.has_pending_actions
                if shown.decision is Decision.SAFE:
                    assert {finding.sha256 for finding in shown.at_issue if finding.sha256} - shown.lapsed <= safe
                if shown.timeout is Step.DONE and shown.timeout_until > time.time():
                    assert shown.timeout_until in self.world.timeouts.values()

    @invariant()
    def no_picture_is_freed_that_no_card_showed(self):
        assert self.run(self.store.marks.safe_hashes(GUILD, age_restricted=True)) <= self.world.shown_files

    @precondition(lambda self: self.world.discord_up)
    @invariant()
    def what_an_author_was_last_told_is_true(self):
        self.run(self.world.idle())
        notified = {(row.message_id, row.number) for row in self.run(self.store.database.rows(select(notices)))}
        safe = self.run(self.store.marks.safe_hashes(GUILD))
        for key in notified:
            case = self.run(self.store.cases.get(GUILD, *key))
            if case.author_id is None:
                continue
            heard = self.world.answers[case.author_id]
            assert all(earlier != later for earlier, later in itertools.pairwise(heard)), "the same answer came twice"
            told = self.run(self._told(key))
            if heard and heard[-1][0] == key:
                _, answer, was_lifted = heard[-1]
                assert answer in (told.answer, Answer.TIMEOUT_LIFTED, Answer.TAKEN_BACK)
                assert not (was_lifted and case.timeout is Step.DONE and not case.excused)
            cleared = case.decision in (Decision.SAFE, Decision.FORGIVEN)
            assert cleared == (told.answer in (Answer.MAY_REPOST, Answer.MISTAKE, Answer.FORGIVEN))
            if told.answer is Answer.MAY_REPOST:
                assert {finding.sha256 for finding in case.at_issue} <= safe

    async def _told(self, key):
        """One answer can stand for several cases, so the database knows of more than were sent."""
        about_it = (notices.c.message_id == key[0]) & (notices.c.number == key[1]) & notices.c.told.is_not(None)
        answers = await self.store.database.column(select(notices.c.told).where(about_it))
        return Told(*map(Answer, answers))


@pytest.mark.filterwarnings("ignore:Generating overly large repr")
def test_the_rules_hold_in_any_order(tmp_path, monkeypatch, caplog):
    async def migrate():
        await (store := Store(Database(f"sqlite:///{tmp_path}/empty.db"))).open(lambda _: True)
        await store.database.close()

    monkeypatch.setattr("bot.moderation.cases.delivery.INCIDENT_PAUSE_SECONDS", 0)
    asyncio.run(migrate())
    pool = Pool(2)
    seeded = settings(
        max_examples=14, stateful_step_count=25, suppress_health_check=list(HealthCheck), phases=[Phase.generate]
    )
    try:
        run_state_machine_as_test(lambda: Server(pool, tmp_path / "empty.db"), settings=seeded)
    finally:
        pool.close()
    assert not [record for record in caplog.records if record.levelname == "ERROR"]
