from dataclasses import replace

import pytest

from forewarn.data.copies import altered
from tests.engine.alerting.clusters import cluster


def test_a_copy_is_what_replace_gives_and_leaves_the_original():
    original = cluster(llr=3.0)
    assert altered(original, llr=4.0, lag=1) == replace(original, llr=4.0, lag=1)
    assert original == cluster(llr=3.0)


def test_a_field_that_the_record_lacks_is_refused():
    with pytest.raises(TypeError, match="score"):
        altered(cluster(), score=1)
