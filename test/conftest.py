import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings, which is not part of the repository."""
    folder = os.environ.get("CSILOC_DATA")
    if not folder:
        pytest.skip("set CSILOC_DATA to the folder of real recordings")
    return Path(folder)
