import multiprocessing
import sys
import threading
import time

import pytest

from forewarn.scan.threads import Team


def test_a_team_of_one_works_only_when_asked():
    done = []
    with Team(1) as team:
        result = team.start(lambda: done.append(1) or "done")
        assert done == []
        assert result() == "done"


def test_an_idle_thread_takes_a_share():
    both_at_work = threading.Barrier(2, timeout=30)

    def work(item):
        both_at_work.wait()
        return -item

    with Team(2) as team:
        assert team.share(work, [1, 2]) == [-1, -2]


@pytest.mark.skipif(sys.platform != "linux", reason="forks as a Celery worker does")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_process_gets_threads_of_its_own():
    test_an_idle_thread_takes_a_share()
    child = multiprocessing.get_context("fork").Process(target=test_an_idle_thread_takes_a_share)
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


def test_threads_are_not_kept_for_every_size_of_team():
    def threads_of(size):
        all_at_work = threading.Barrier(size, timeout=30)
        with Team(size) as team:
            found = team.share(
                lambda _: (all_at_work.wait(), threading.current_thread()), [0] * size
            )
        return {thread for _, thread in found} - {threading.current_thread()}

    first = threads_of(3)
    assert threads_of(3) == first
    assert not first & (threads_of(4) | threads_of(5))
    for thread in first:
        thread.join(30)
        assert not thread.is_alive()


def test_leaving_waits_for_work_under_way_and_drops_the_rest():
    begun, done = threading.Event(), []

    def slow():
        begun.set()
        time.sleep(0.5)
        done.append("under way")

    with Team(2) as team:
        team.start(slow)
        assert begun.wait(30)
        team.start(lambda: done.append("queued"))
    assert done == ["under way"]
    test_an_idle_thread_takes_a_share()  # the thread has by now passed what was queued
    assert done == ["under way"]


def test_a_team_finishes_while_another_holds_the_threads():
    begun, finished = threading.Event(), threading.Event()
    with Team(2) as first:
        busy = first.start(lambda: begun.set() or finished.wait(30))
        assert begun.wait(30)
        with Team(2) as second:
            assert second.share(abs, [-1, -2]) == [1, 2]
        finished.set()
        assert busy()


def test_the_caller_does_not_wait_for_a_busy_thread():
    begun, shared = threading.Event(), threading.Event()
    with Team(2) as team:
        busy = team.start(lambda: begun.set() or shared.wait(30))
        assert begun.wait(30)
        assert team.share(abs, [-3, 1, -2]) == [3, 1, 2]
        shared.set()
        assert busy()


def test_each_item_is_done_once():
    done = []
    with Team(4) as team:
        team.share(done.append, range(5000))
    assert sorted(done) == list(range(5000))


@pytest.mark.parametrize("size", [1, 2])
def test_an_error_reaches_whoever_asks_for_the_result(size):
    with Team(size) as team, pytest.raises(ZeroDivisionError):
        team.share(lambda item: 1 / item, [1, 0])


def test_an_error_on_another_thread_reaches_the_caller():
    begun = threading.Event()
    with Team(2) as team:
        result = team.start(lambda: begun.set() or 1 / 0)
        assert begun.wait(30)
        with pytest.raises(ZeroDivisionError):
            result()
