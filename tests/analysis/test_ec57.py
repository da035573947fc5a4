import pytest

from tools import ec57


@pytest.mark.parametrize(
    ("reference_s", "test_s", "pairs"),
    [
        ([1.0], [1.15], [(0, 0)]),
        ([1.0], [1.16], [(0, None), (None, 0)]),
        ([1.0], [0.9, 1.02], [(None, 0), (0, 1)]),
        ([1.0, 1.2], [1.12, 1.21], [(0, 0), (1, 1)]),
        ([], [1.0], [(None, 0)]),
    ],
)
def test_beats_pair_one_to_one_within_150_ms(reference_s, test_s, pairs):
    assert ec57.match_beats(reference_s, test_s) == pairs


def test_the_learning_period_and_fibrillation_are_not_scored():
    pairs = ec57.scored_pairs([10.0, 400.0], [20.0, 400.0, 505.0, 600.0], fibrillation=[(500.0, 510.0)])
    assert pairs == [(1, 1), (None, 3)]


@pytest.mark.parametrize(
    ("extremum_s", "others", "matched"),
    [(None, [(0, 30), (80, 120)], True), (None, [(0, 49)], False), (20, [(15, 25)], True), (20, [], False)],
)
def test_an_episode_matches_by_half_its_length_or_by_its_extremum(extremum_s, others, matched):
    assert ec57.is_matched((0, 100), extremum_s, others) == matched
