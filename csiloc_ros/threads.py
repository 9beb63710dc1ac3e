"""The matrices are small, so a pool of BLAS threads only gets in its own way and takes cores from other nodes."""

import os


def use_one_blas_thread() -> None:
    """Unless the user has chosen. It must be called before numpy loads."""
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
