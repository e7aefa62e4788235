import numpy as np
import pytest

from forewarn.scan.scores.overdispersed.kernels import LEAST, LEVEL, shortest_alike, who_moved


def twin(sums, members, window, scales, sign):
    own, level = sums[members, :, window], scales[:, window, LEVEL]
    streams = (own[..., 0] - own[..., 1] * level).sum(axis=0) * sign > 0
    own, level = own[:, streams], level[streams]
    seen, due = own[..., 0].sum(axis=1), own[..., 1] @ level
    change = sign * (seen - due)
    deviations = change / np.sqrt(due + 1 + own[..., 3] @ level**2)
    named = deviations >= 1
    if 2 * change[named].sum() < change[change > 0].sum():
        named = change > 0
    alone = named & (deviations >= 2) & (change >= scales[streams, window, LEAST].min(initial=99))
    order = np.argsort(-np.where(named, change, -np.inf), kind="stable")
    alone[order[0]] = True
    return (
        streams,
        members[named],
        members[order[alone[order]]],
        seen[named].sum(),
        due[named].sum(),
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_the_named_and_the_core_match_the_twin(sign):
    random, compared = np.random.default_rng(0), 0
    for _ in range(200):
        sums, scales = random.gamma(8, 2, (9, 2, 3, 4)), random.uniform(0.7, 1.4, (2, 3, 4))
        sums[..., 0] = random.poisson(sums[..., 1] * random.gamma(5, 0.2, sums.shape[:3]))
        scales[..., LEAST] *= 10
        given = sums, np.sort(random.choice(9, 6, replace=False)), random.integers(3), scales, sign
        if (wanted := twin(*given))[0].any():
            compared += 1
            for found, own in zip(who_moved(*given, 2.0), wanted, strict=True):
                assert found == pytest.approx(own)
    assert compared > 100


def test_a_window_is_shortened_past_periods_that_have_no_baseline():
    sums = np.zeros((2, 1, 4, 4))
    sums[:, 0, :, 1] = [[1, 2, 2, 2], [1, 1, 3, 3]]
    assert [shortest_alike(sums, np.array(own), 3) for own in ([0], [0, 1])] == [1, 2]
