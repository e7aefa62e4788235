import numpy as np
import pytest

from forewarn.scan.scores.overdispersed.kernels import (
    LEAST,
    LEVEL,
    TYPICAL,
    WEIGHT,
    score_map,
    shortest_alike,
    who_moved,
)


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


@pytest.mark.parametrize("sign", [1, -1])
def test_the_whole_maps_score_matches_the_twin(sign):
    random = np.random.default_rng(0)
    due = random.uniform(5, 500, (3, 40))
    seen = random.poisson(due * random.lognormal(0, 1, due.shape)) * 1.0
    medians = random.lognormal(0, 0.5, due.shape) * (random.random(due.shape) < 0.7)
    relative, scales = random.uniform(0, 0.1, due.shape), random.uniform(1, 20, (*due.shape, 4))
    held = (np.minimum if sign > 0 else np.maximum)(seen, due * medians**2)
    held = np.where(medians > 0, held, seen)
    variance = due + (relative * due) ** 2
    upper = due + 2 * np.sqrt(variance) + 1
    bound = upper if sign > 0 else due**2 / upper
    llr = held * np.log(np.maximum(held, 1e-300) / bound) + bound - held
    scale = np.maximum(scales[..., TYPICAL], variance / due / 3)
    passes = (sign * (held - bound) > 0) & (sign * (held - due) >= scales[..., LEAST])
    twin = passes * scales[..., WEIGHT] * llr / scale
    totals, rules = np.stack([seen, due], axis=-1), (2.0, 0.1, 3.0, 1.0)
    found = score_map(totals, medians, relative, scales, sign, rules)
    assert 5 < passes.sum() < 100
    np.testing.assert_allclose(found, twin, rtol=1e-9)
