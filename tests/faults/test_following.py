import asyncio

from gridbill.runtime.log import Follower, Message
from gridbill_contracts import envelope, subjects

QUIET, BUSY = subjects.once("quiet"), subjects.once("busy")


async def append(log, subject):
    return await log.append(Message(subject, envelope.wrap([]), {}))


async def sequences(follower):
    return [record.sequence for record in await asyncio.wait_for(follower.next(), 60)]


async def test_a_follower_that_has_taken_all_skips_what_others_wrote_and_misses_nothing_of_its_own(office):
    log = office.log
    first = await append(log, QUIET)
    passed = [await append(log, BUSY) for _ in range(3)][-1]
    async with log.follow(QUIET, after=first, taken=1) as follower:
        assert await follower.next(or_nothing=True) == []
        assert follower.nothing_until >= passed
        second = await append(log, QUIET)
        assert await sequences(follower) == [second]
        assert await follower.has_taken_all()


async def test_a_follower_that_hears_no_announcement_finds_its_messages_by_counting(office):
    log = office.log
    deaf = Follower(log, QUIET, after=await append(log, QUIET), taken=1)
    assert await deaf.has_taken_all()
    written = [await append(log, subject) for subject in (BUSY, QUIET, BUSY, QUIET, BUSY)]
    assert not await deaf.has_taken_all()
    assert await sequences(deaf) == written[1::2]
