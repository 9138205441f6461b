import collections
import hashlib
import itertools
import math

import numpy as np
import pytest
from scipy import stats

from manychain.chains import portable
from manychain.chains.acceptance import fixed_point, neg_log_table, threshold
from manychain.chains.draws import acceptance_draw, host_words, philox
from manychain.chains.swaps import cyclic_pair, random_pair, shuffle


@pytest.mark.parametrize(
    ("counter", "key", "words"),
    [  # the known answers of Random123
        ([0] * 4, 0, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        ([0xFFFFFFFF] * 4, 2**64 - 1, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            0x299F31D0_A4093822,
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_philox_gives_its_published_vectors(counter, key, words):
    assert list(philox(*map(np.uint64, counter), np.uint64(key))) == words


def test_a_block_serves_eight_steps_low_halves_first():
    assert [acceptance_draw(0, 0, step) for step in (0, 1, 2, 7)] == [0xE8D5, 0x6627, 0xC58D, 0x9B00]


def test_cyclic_order_takes_every_pair_in_turn():
    pairs = [(r, s) for r in range(9) for s in range(r)]
    assert [cyclic_pair(step, 9) for step in range(72)] == pairs * 2


def test_random_pairs_and_shuffles_are_uniform():
    pairs = collections.Counter(random_pair(int(word), 5) for word in host_words(1, 0, 20_000))
    assert set(pairs) == {(r, s) for s, r in itertools.combinations(range(5), 2)}
    orders, p = collections.Counter(), np.zeros(4, int)
    for step in range(1500):
        shuffle(p, 1, 0, step)
        orders[tuple(p)] += 1
    assert len(orders) == 24
    assert all(stats.chisquare(list(counts.values())).pvalue > 0.001 for counts in (pairs, orders))


def test_portable_exp_and_log_are_accurate():
    for x in np.geomspace(1e-30, 1e30, 301):
        assert portable.log(x) == pytest.approx(math.log(x), rel=1e-14, abs=1e-15)
        assert portable.exp(math.log(x)) == pytest.approx(x, rel=1e-13)


def test_the_table_of_logarithms_is_right_and_pinned():
    table = neg_log_table()
    assert np.abs(table / 4096 + np.log((np.arange(65536) + 0.5) / 65536)).max() <= 1 / 4096
    assert hashlib.sha256(table.astype("<u2").tobytes()).hexdigest()[:16] == "87f6c70194f91c77"


@pytest.mark.parametrize(("temperature", "delta"), [(0.3, 1), (1, 1), (7.5, 20), (3e15, 10**15)])
def test_the_share_of_draws_that_accept_is_the_metropolis_probability(temperature, delta):
    mantissa, shift = fixed_point(np.array(temperature))
    share = np.mean(delta <= threshold({"mantissa": mantissa, "shift": shift}, neg_log_table()))
    assert share == pytest.approx(math.exp(-delta / temperature), rel=1e-3)
