"""CUDA's runtime and driver as the real CuPy calls them, played by host memory and the emulator.

CuPy's Cython modules reach CUDA through two others, by the function pointers that those export. `install` swaps
the pointers before the rest is imported, so it needs a process that has not imported CuPy. CuPy's arrays, memory
pool, streams, NVRTC calls and packing of arguments then run unchanged. This leans on the insides of CuPy 14.
"""

import ctypes
import threading
from ctypes import c_int, c_size_t, c_ssize_t, c_uint, py_object

import numpy as np

from .device import EmulatedDevice

ALIGNMENT = 512
DEVICE_TO_HOST = 2
MAJOR, MINOR = 75, 76  # the numbers of these attributes of a device
MOST_DYNAMIC_SHARED = 8  # and of this one of a function
ADDRESS, NOTHING = c_ssize_t, py_object


class StandInRuntime:
    """Each public method replaces CuPy's function of that name."""

    def __init__(self, limits):
        self.emulator = EmulatedDevice(limits)
        self.calls = []  # (thread, "launch" | "wait" | "download")
        self.next_kernel = None  # the emulator's build of the text that CuPy is compiling
        self._kernels, self._blocks = [], {}
        self._memory = threading.RLock()  # a launch writes back whole stretches of it

    def getDeviceProperties(self, device):
        limits = self.emulator.hardware
        return {
            "name": limits.name.encode(),
            "major": limits.arch // 10,
            "minor": limits.arch % 10,
            "multiProcessorCount": limits.multiprocessors,
            "sharedMemPerBlockOptin": limits.shared_per_block,
            "sharedMemPerMultiprocessor": limits.shared_per_multiprocessor,
            "maxThreadsPerMultiProcessor": limits.threads_per_multiprocessor,
        }

    def deviceGetAttribute(self, attribute, device):
        major, minor = divmod(self.emulator.hardware.arch, 10)
        return {MAJOR: major, MINOR: minor}.get(attribute, 0)

    def malloc(self, size):
        block = np.random.default_rng(size).integers(256, size=size + ALIGNMENT, dtype=np.uint8)
        skipped = -block.ctypes.data % ALIGNMENT
        with self._memory:
            self._blocks[block.ctypes.data + skipped] = block[skipped : skipped + size]
        return block.ctypes.data + skipped

    def free(self, address):
        with self._memory:
            del self._blocks[address]

    def memGetInfo(self):
        total = self.emulator.hardware.free_memory
        with self._memory:
            return total - sum(map(len, self._blocks.values())), total

    def memcpyAsync(self, target, source, size, kind, stream):
        if kind == DEVICE_TO_HOST:
            self._note("download")
        with self._memory:
            assert len(self._from(source if kind == DEVICE_TO_HOST else target)) >= size
            ctypes.memmove(target, source, size)

    def eventCreateWithFlags(self, flags):
        assert flags & 1, "a thread must sleep while it waits for a kernel"
        return 1

    def eventSynchronize(self, event):
        self._note("wait")

    def moduleLoadData(self, image):
        assert image.startswith(b"\x7fELF"), "NVRTC must have made machine code"
        self._kernels.append(self.next_kernel._replace(shared_bytes=0))
        return len(self._kernels)

    def moduleGetFunction(self, module, name):
        assert self._kernels[module - 1].executable.command[-1].endswith(name)
        return module

    def funcSetAttribute(self, function, attribute, value):
        assert attribute == MOST_DYNAMIC_SHARED
        self._kernels[function - 1] = self._kernels[function - 1]._replace(shared_bytes=value)

    def launchKernel(self, function, *launch):
        grid, block, (shared_bytes, _stream, packed, _extra) = launch[:3], launch[3:6], launch[6:]
        assert grid[1:] == block[1:] == (1, 1)
        self._note("launch")
        kernel = self._kernels[function - 1]
        kinds = kernel.executable.parameters
        values = [
            np.frombuffer(ctypes.string_at(at, int(kind[1])), kind.replace("p", "u"))[0]
            for kind, at in zip(kinds, (ctypes.c_void_p * len(kinds)).from_address(packed), strict=True)
        ]
        with self._memory:
            stretches = self._stretches(
                {int(v) for kind, v in zip(kinds, values, strict=True) if kind == "p8"}
            )
            buffers = {address: self.emulator.upload(stretch) for address, stretch in stretches.items()}
            arguments = [
                buffers[int(v)] if kind == "p8" else v for kind, v in zip(kinds, values, strict=True)
            ]
            self.emulator.launch(kernel, grid[0], block[0], shared_bytes, arguments)
            for address, stretch in stretches.items():
                stretch[:] = self.emulator.download(buffers[address], np.uint8)

    def _note(self, call):
        self.calls.append((threading.get_native_id(), call))

    def _from(self, address):
        """The rest of the block that holds this address."""
        start = max(each for each in self._blocks if each <= address)
        return self._blocks[start][address - start :]

    def _stretches(self, addresses):
        """CuPy's pool cuts blocks up, so a buffer ends where the next begins at the latest."""
        starts = sorted(addresses)
        ends = [*starts[1:], 2**62]
        return {start: self._from(start)[: end - start] for start, end in zip(starts, ends, strict=True)}


def install(limits):
    """Returns the stand-in that CuPy then calls."""
    from cupy_backends.cuda.api import driver, runtime

    from manychain.gpu import driver as our_driver
    from manychain.gpu.cupy.device import CupyDevice

    stand_in = StandInRuntime(limits)
    constants = {"driverGetVersion": 13000, "getDeviceCount": 1, "getDevice": 0, "streamIsCapturing": 0}
    exported = {
        runtime: {  # the type of the result, and then those of the arguments
            "driverGetVersion": [c_int],
            "getDeviceCount": [c_int],
            "getDevice": [c_int],
            "setDevice": [NOTHING, c_int],
            "deviceGetAttribute": [c_int, c_int, c_int],
            "malloc": [ADDRESS, c_size_t],
            "free": [NOTHING, ADDRESS],
            "memGetInfo": [py_object],
            "memcpyAsync": [NOTHING, ADDRESS, ADDRESS, c_size_t, c_int, ADDRESS],
            "streamSynchronize": [NOTHING, ADDRESS],
            "eventCreateWithFlags": [ADDRESS, c_uint],
            "eventRecord": [NOTHING, ADDRESS, ADDRESS],
            "eventSynchronize": [NOTHING, ADDRESS],
            "eventDestroy": [NOTHING, ADDRESS],
            "streamIsCapturing": [c_int, ADDRESS],
            "_ensure_context": [NOTHING],
        },
        driver: {
            "moduleLoadData": [ADDRESS, py_object],
            "moduleGetFunction": [ADDRESS, ADDRESS, py_object],
            "moduleUnload": [NOTHING, ADDRESS],
            "funcSetAttribute": [NOTHING, ADDRESS, c_int, c_int],
            "launchKernel": [NOTHING, ADDRESS, *[c_uint] * 7, ADDRESS, ADDRESS, ADDRESS],
        },
    }
    for module, signatures in exported.items():
        for name, signature in signatures.items():
            function = getattr(stand_in, name, None) or _returning(constants.get(name))
            _export(module, name, function, ctypes.PYFUNCTYPE(*signature))
    runtime.getDeviceProperties = stand_in.getDeviceProperties
    our_driver.cuda_version = lambda: (13, 0)

    compile_with_cupy = CupyDevice.compile

    def compile_twice(device, *text):
        stand_in.next_kernel = stand_in.emulator.compile(*text)
        return compile_with_cupy(device, *text)

    CupyDevice.compile = compile_twice
    return stand_in


def _returning(value):
    return lambda *_: value


def _export(module, name, function, prototype):
    """Cython passes one more argument, a flag, which the caller cleans up and we need not take."""
    capsule_name = ctypes.PYFUNCTYPE(ctypes.c_void_p, py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    new_capsule = ctypes.PYFUNCTYPE(py_object, *[ctypes.c_void_p] * 3)(("PyCapsule_New", ctypes.pythonapi))
    old, pointer = module.__pyx_capi__[name], prototype(function)
    for needed in old, pointer:  # until the process ends, when CuPy still frees its memory
        ctypes.pythonapi.Py_IncRef(py_object(needed))
    module.__pyx_capi__[name] = new_capsule(ctypes.cast(pointer, ctypes.c_void_p), capsule_name(old), None)
    setattr(module, name, function)
