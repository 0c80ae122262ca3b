import asyncio
import logging

from bot.errors import PurrviewError
from bot.logs import OneLine
from bot.tasks import Rounds, Tasks


async def fail(error):
    raise error


async def test_a_failed_task_group_logs_each_real_cause(caplog):
    async def work():
        async with asyncio.TaskGroup() as group:
            group.create_task(fail(KeyError("the cause")))
            group.create_task(fail(PurrviewError("An outage.")))

    tasks = Tasks()
    tasks.start(work())
    await tasks.close(grace=900)
    bug, outage = caplog.records
    assert (bug.levelno, bug.exc_info[0]) == (logging.ERROR, KeyError)
    assert (outage.levelno, "An outage." in outage.message) == (logging.WARNING, True)


def test_a_log_line_names_what_a_group_of_errors_holds():
    group = ExceptionGroup("outer", [ExceptionGroup("inner", [KeyError("the cause")])])
    record = logging.makeLogRecord({"msg": "failed", "exc_info": (ExceptionGroup, group, None)})
    assert "KeyError: 'the cause'" in OneLine([]).format(record)


async def test_requests_during_a_round_share_one_more_and_other_keys_do_not_wait():
    done = []

    async def work(key):
        done.append(key)
        if len(done) == 1:
            for asked in ("a", "a", "b"):
                await rounds.run(asked)

    rounds = Rounds(work)
    await rounds.run("a")
    assert done == ["a", "b", "a"]
