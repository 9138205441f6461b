"""Runs the unchanged text of a CUDA kernel on the CPU, behind the seam `manychain.gpu.cupy.seam.Device`."""

from .building import KernelError, why_unusable
from .device import SMALL_GPU, EmulatedDevice

__all__ = ["SMALL_GPU", "EmulatedDevice", "KernelError", "why_unusable"]
