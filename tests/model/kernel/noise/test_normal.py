import weakref

import numpy as np

from ldpcgen.model.kernel.lanes import address
from ldpcgen.model.kernel.noise.normal import normal


def test_the_noise_and_the_generator_go_on_as_numpys_do():
    ours, theirs = np.random.default_rng(5), np.random.default_rng(5)
    for shape in (1,), (0, 4), (3, 5), (2_000_001,), (2,):
        noise = normal(ours, shape)
        np.testing.assert_array_equal(noise, theirs.standard_normal(shape, np.float32))
        assert ours.bit_generator.state == theirs.bit_generator.state


def test_a_pointer_keeps_a_table_that_another_thread_drops():
    pointer, table = address(values := np.arange(4)), weakref.ref(values)
    del values
    assert table().ctypes.data == pointer.value
