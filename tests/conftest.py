import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["tests.chromium"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpora():
    """The folder of small public corpora; tests that need it skip where it is absent."""
    folder = os.environ.get("LVCSR_CORPORA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("LVCSR_CORPORA does not name the corpora folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def encoder():
    """The checkpoint under en-base; tests that need it skip where it cannot be downloaded."""
    from lvcsr import ModelError
    from lvcsr.pretrained.whisper.checkpoint import open_checkpoint

    try:
        return open_checkpoint("openai/whisper-base")
    except ModelError:
        pytest.skip("openai/whisper-base is not in the cache and cannot be downloaded")
