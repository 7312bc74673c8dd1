import numpy as np
import pytest

from ldpcgen.model.codes.encoder import encoder_for
from ldpcgen.model.codes.standards.catalog import builtin_code
from ldpcgen.model.kernel.encoding import CompiledEncoder


@pytest.mark.parametrize("name", ["5g-bg2-k100-e300", "regular-3-6-48", "dvbs2-16200-8/9"])
def test_codewords_are_the_encoders(name):
    encoder = encoder_for(builtin_code(name))
    information = np.random.PCG64(0).random_raw((3, len(encoder.information), 4))
    expected = [encoder.encode_packed(words) for words in information]
    np.testing.assert_array_equal(CompiledEncoder(encoder).encode(information), expected)
