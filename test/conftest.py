import os
from pathlib import Path

import pytest

# Set before numpy loads, and inherited by every child: on a busy machine, BLAS threads spin against each other.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings, which is not part of the repository."""
    folder = os.environ.get("CSILOC_DATA")
    if not folder:
        pytest.skip("set CSILOC_DATA to the folder of real recordings")
    return Path(folder)


@pytest.fixture(scope="session")
def world():
    """The simulated office."""
    from csiloc_ros.simulation.office import office

    return office()


@pytest.fixture(scope="session")
def fitted_office(world):
    from csiloc_ros.mapping.fitting import fit_site

    return fit_site(world.survey(), world.grid, world.access_points)
