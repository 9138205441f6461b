"""Chains that stay on the device between launches. Only what the host has changed is sent again."""

import numpy as np

from manychain.chains.state import Chains
from manychain.gpu.cupy.seam import Device

GAP = 64  # unchanged rows that are sent along, since that costs less than another copy


class DeviceChains:
    """A row for each of some chains, and the host's copy of what the device holds."""

    def __init__(self, device: Device, part: Chains) -> None:
        self._device = device
        self.known = part.take(np.argsort(part.records["index"]))
        self._indices = self.known.records["index"].copy()
        self.buffers = [device.upload(array) if array.size else device.allocate(16) for array in self.known]

    def suit(self, part: Chains) -> bool:
        """Whether these chains are all here, and are most of those that are: every row is read back."""
        indices = part.records["index"]
        if any(new.shape[1:] != old.shape[1:] for new, old in zip(part, self.known, strict=True)):
            return False
        return 2 * len(indices) >= len(self._indices) and bool(np.isin(indices, self._indices).all())

    def admit(self, part: Chains) -> np.ndarray:
        """Have these chains on the device as they are now, and return their rows."""
        rows = np.searchsorted(self._indices, part.records["index"])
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
            if name in names and known.size:
                known[:] = self._device.download(buffer, known.dtype).reshape(known.shape)


def _words(array: np.ndarray) -> np.ndarray:
    return array.view(np.int32).reshape(len(array), array[:1].nbytes // 4)
