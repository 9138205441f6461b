"""A matrix from NumPy's .npy format. Nothing is ever unpickled."""

import os
import warnings

import numpy as np

from manychain.instances.text import shown
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import require_room
from manychain.problems.matrices import MAX_SIZE, as_matrix, narrowed


def npy_matrix(path: str) -> np.ndarray:
    source = shown(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # A map allocates nothing, whatever shape the header claims, and cannot hold Python objects.
            mapped = np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        cause = f"cannot read it: {error.strerror}" if os.path.exists(path) else "no such file"
        raise InputError(f"{source}: {cause}") from None
    except Exception:  # the header is Python source, and its parsers raise many kinds
        raise InputError(
            f"{source}: this is not a whole .npy file of numbers (pickles are not read)"
        ) from None
    if mapped.dtype.kind not in "biuf" or mapped.ndim != 2 or mapped.size == 0:
        raise InputError(
            f"{source}: expected a matrix of real numbers, not {mapped.dtype.name}{mapped.shape}"
        )
    # Two or three columns are coordinates, which may have more rows than the MAX_SIZE of a matrix.
    if mapped.shape[1] in (2, 3) and len(mapped) > MAX_SIZE:
        require_room(len(mapped), source, "places")
        return narrowed(np.array(mapped), lambda index: f"{source}{list(index)}")
    return as_matrix(mapped, source)
