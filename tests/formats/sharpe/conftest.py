import pytest

import spade


@pytest.fixture
def script():
    """Loads a text in which `|` stands for a line end."""
    return lambda text, name=None: spade.loads("* SHARPE\nfactor on\n" + text.replace("|", "\n"), name)


@pytest.fixture
def values(script):
    return lambda text, **options: [output.value for output in script(text).summary(**options).outputs]
