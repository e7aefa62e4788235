import threading

import pytest

from forewarn.threads import Team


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
        assert team.start(lambda: team.share(work, [1, 2]))() == [-1, -2]


def test_sharing_does_not_wait_for_a_busy_thread():
    shared = threading.Event()
    with Team(2) as team:
        busy = team.start(lambda: shared.wait(30))
        assert team.start(lambda: team.share(abs, [-3, 1, -2]))() == [3, 1, 2]
        shared.set()
        assert busy()


def test_an_error_reaches_whoever_asks_for_the_result():
    with Team(2) as team, pytest.raises(ZeroDivisionError):
        team.start(lambda: team.share(lambda item: 1 / item, [1, 0]))()
