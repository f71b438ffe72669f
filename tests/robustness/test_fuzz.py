import pytest
from fuzzing import OUTCOMES, TARGETS, fuzz


@pytest.mark.parametrize("target", TARGETS)
def test_any_input_gives_a_result_or_a_placed_error(target):
    fuzz(target, 120)
    assert OUTCOMES[target, "answered"]
    assert OUTCOMES[target, "refused"]
