import pytest

from heartward.service.pacing import RECENT_TICKS, Pacer


def ticks_taking(*work_s):
    """The pacer, and when each following tick began."""
    clock = [0.0]
    pacer = Pacer(lambda: clock[0], lambda seconds: clock.__setitem__(0, clock[0] + seconds))
    began = []
    for seconds in work_s:
        clock[0] += seconds
        pacer.wait()
        began.append(clock[0])
    return pacer, began


def test_ticks_keep_to_fixed_deadlines_whatever_their_work():
    pacer, began = ticks_taking(0.01, 0.09, 0.0, 0.05)
    assert began == pytest.approx([0.1, 0.2, 0.3, 0.4])
    assert pacer.missed == 0


def test_the_last_ticks_can_be_looked_up():
    pacer, _ = ticks_taking(*[0.001] * (RECENT_TICKS - 1), 0.02, 0.03, 0.04)
    assert [wall_s for wall_s, _ in pacer.recent(4)] == pytest.approx([0.001, 0.02, 0.03, 0.04], abs=1e-6)
    assert len(pacer.recent(10**9)) == RECENT_TICKS


def test_every_missed_deadline_is_counted_and_none_is_made_up_for():
    pacer, began = ticks_taking(0.35, 0.01)
    assert began == pytest.approx([0.35, 0.45])
    assert pacer.missed == 3
