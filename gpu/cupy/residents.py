"""Chains that stay on the device between launches. Only what the host has changed is sent again."""

import numpy as np

from manychain.chains.state import Chains, new_chains
from manychain.gpu.cupy.seam import Device

GAP = 64  # unchanged rows that are sent along, since that costs less than another copy


class Residents:
    """A row for each chain whose index is in a range, and the host's copy of what the device holds."""

    def __init__(self, device: Device, indices: range, size: int) -> None:
        self._device, self.indices = device, indices
        self.known = new_chains(len(indices), size, 0)
        self.buffers = [device.upload(array) for array in self.known]

    def holds(self, indices: range) -> bool:
        return self.indices.start <= indices.start and indices.stop <= self.indices.stop

    def admit(self, part: Chains) -> np.ndarray:
        """Have these chains on the device, and return their rows."""
        rows = part.records["index"] - self.indices.start
        for known, array, buffer in zip(self.known, part, self.buffers, strict=True):
            differs = _words(known[rows]) != _words(array)
            changed = np.sort(rows[differs.any(axis=1)])
            known[rows] = array
            for run in np.split(changed, np.flatnonzero(np.diff(changed) > GAP) + 1) if len(changed) else ():
                self._device.write(buffer, int(run[0]) * known.strides[0], known[run[0] : run[-1] + 1])
        return rows

    def read(self, *names: str) -> None:
        """Bring these arrays of the host's copy up to date."""
        for name, known, buffer in zip(Chains._fields, self.known, self.buffers, strict=True):
            if name in names:
                known[:] = self._device.download(buffer, known.dtype).reshape(known.shape)


def _words(array: np.ndarray) -> np.ndarray:
    return array.view(np.int32).reshape(len(array), -1)
