"""Messages as bytes."""

import numpy as np

from gratingflux.parallel.wire import Decoder, Encoder


def frozen(array):
    array.flags.writeable = False
    return array


def test_a_read_only_array_travels_once():
    encode, decode, fit = Encoder(), Decoder(), frozen(np.arange(100_000) * 1j)
    sent = [encode(message) for message in ((1, fit), "between", (2, fit))]
    assert len(sent[0]) > fit.nbytes and len(sent[2]) < 1000
    first, between, second = map(decode, sent)
    assert (first[0], between, second[0]) == (1, "between", 2)
    assert np.array_equal(first[1], fit) and np.array_equal(second[1], fit)


def test_arrays_that_change_or_take_the_place_of_others_arrive_as_they_are():
    encode, decode, rng = Encoder(), Decoder(), np.random.default_rng(0)
    changing, pool = np.zeros(10_000), [frozen(rng.random((100, 100))) for _ in range(4)]
    for _ in range(200):
        changing += 1
        place, new = rng.integers(4), rng.random((100, 200))
        pool[place] = None
        pool[place] = frozen([new, new.T, new[:, ::2], new[10:]][rng.integers(4)])
        message = [changing, *(pool[i] for i in rng.integers(4, size=rng.integers(4)))]
        assert all(np.array_equal(*pair) for pair in zip(decode(encode(message)), message, strict=True))
