"""Kernels that draw a block of replicates into [cell, element]. Random bits are SplitMix64's."""

import math
from typing import Any

import numpy as np

from forewarn.arrays import Floats, Ints, kernel

Array = Any  # of whichever width of number is enough

_STEP = np.uint64(0x9E3779B97F4A7C15)
_MOST_HANDS = 64  # a cache line of the narrowest counts
_MOST_CARDS_HELD = 16_000_000
_RANGE = 2.0**32
_FARTHEST_SD = 7  # the chance of anything beyond is less than one draw can resolve


@kernel
def _mixed(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel
def poisson(out: Array, cells: Ints, means: Floats, state: np.uint64) -> Ints:
    """Set each cell to Poisson draws, and return each element's total.

    By inversion: all elements walk up one distribution function together.
    """
    elements = out.shape[1]
    words = np.empty(elements // 2, dtype=np.uint64)
    uniform, steps = words.view(np.uint32), np.empty(elements, dtype=np.int32)
    totals = np.zeros(elements, dtype=np.int64)
    for index in range(len(cells)):
        mean, cell = means[index], np.uint64(cells[index])
        for word in range(len(words)):
            state += _STEP
            words[word] = _mixed(state)
        highest = np.uint32(0)
        for element in range(elements):
            highest = max(highest, uniform[element])
        spread = _FARTHEST_SD * math.sqrt(mean)
        count = max(int(mean - spread), 0)
        log_chance = count * math.log(mean) - math.lgamma(count + 1) if count else 0.0
        below = chance = _RANGE * math.exp(log_chance - mean)
        for element in range(elements):
            steps[element] = count
        while below < highest and count < mean + spread + 15:
            limit = np.uint32(below)
            for element in range(elements):
                steps[element] += uniform[element] > limit
            count += 1
            chance *= mean / count
            below += chance
        for element in range(elements):
            out[cell, element] = steps[element]
        for element in range(elements):
            totals[element] += steps[element]
    return totals


@kernel
def scatter(
    out: Array, cells: Ints, running: Floats, guide: Ints, cases: Ints, state: np.uint64
) -> None:
    """Add `cases[element]` cases, each to a cell by the chances whose running sum is `running`.

    No place in `running` before `guide[k]` is over k / len(guide).
    """
    for element in range(len(cases)):
        for _ in range(cases[element]):
            state += _STEP
            uniform = (_mixed(state) >> np.uint64(12)) * 2.0**-52
            index = guide[int(uniform * len(guide))]
            while running[index] <= uniform:
                index += 1
            out[cells[index], element] += 1


@kernel
def choose(out: Array, deck: Array, cases: Ints, state: np.uint64) -> None:
    """In each element, add one to the cells of `cases[element]` cards, drawn without replacement.

    A card is a person, and holds that person's cell. The deck is left shuffled.
    """
    for element in range(np.uint64(len(cases))):
        for turn in range(np.uint64(cases[element])):
            state += _STEP
            uniform = np.int64(_mixed(state) >> np.uint64(12)) * 2.0**-52
            pick = turn + np.uint64(np.int64(uniform * (len(deck) - np.int64(turn))))
            deck[pick], deck[turn] = deck[turn], deck[pick]
        for turn in range(np.uint64(cases[element])):
            out[deck[turn], element] += 1


@kernel
def deal(out: Array, deck: Array, cases: Ints, stride: int, state: np.uint64) -> None:
    """In each element, deal `cases[k]` cards of a shuffled deck to period k, at cell k x `stride`.

    A card is a case: the cell of its place in period 0. The shuffle stops at the last card dealt.
    """
    elements, dealt, size = np.uint64(out.shape[1]), np.uint64(sum(cases)), np.uint64(len(deck))
    words = np.empty(sum(cases) // 2 + 1, dtype=np.uint64)
    picks = words.view(np.uint32)
    # Several hands are counted together, a period at a time, so that its cells stay in the cache.
    together = np.uint64(_MOST_HANDS)
    while together > 1 and together * dealt > _MOST_CARDS_HELD:
        together >>= np.uint64(1)
    hands = np.empty((together, dealt), dtype=deck.dtype)
    for first in range(np.uint64(0), elements, together):
        for hand in hands:
            for word in range(np.uint64(len(words))):
                words[word] = _mixed(state + word * _STEP)
            state += np.uint64(len(words)) * _STEP
            for turn in range(dealt):
                picks[turn] = turn + (picks[turn] * (size - turn) >> np.uint64(32))
            for turn in range(dealt):
                pick = picks[turn]
                deck[pick], deck[turn] = deck[turn], deck[pick]
            for turn in range(dealt):
                hand[turn] = deck[turn]
        start = np.uint64(0)
        for period in range(len(cases)):
            cells, stop = out[period * stride :].reshape(-1), start + np.uint64(cases[period])
            if together * (stop - start) > stride:
                # Read only to fetch the cells in order. At random they come more slowly,
                # above all while other threads do the same.
                for cell in range(np.uint64(stride)):
                    words[0] += cells[cell * elements + first] > 0
            for element in range(together):
                for turn in range(start, stop):
                    cells[hands[element, turn] * elements + first + element] += 1
            start = stop
