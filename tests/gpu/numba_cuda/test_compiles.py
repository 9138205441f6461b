import ctypes
import re
import warnings
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest
from cases import TOPS, random_problem, run_chains

from examples.permanent import largest_permanent
from manychain import TSP
from manychain.chains.program import FOREVER, assemble, hold
from manychain.checks.verification import chain_problems
from manychain.gpu.numba_cuda import device as numba_device
from manychain.gpu.numba_cuda.backend import model_backend, numba_cuda_backend
from manychain.strategies.dense.integers.form import dense_form
from tests.gpu.fixtures import need_numba_cuda
from tests.gpu.numba_cuda.doubles import CompiledDevice

pytestmark = pytest.mark.compiles


def as_device_arrays(value):
    """numba's own class of array, around an address that nothing reads."""
    if isinstance(value, tuple):
        return value._make(map(as_device_arrays, value))
    if not isinstance(value, np.ndarray):
        return value
    memory = SimpleNamespace(device_ctypes_pointer=ctypes.c_void_p(4096))
    arrays = import_module("numba.cuda.cudadrv.devicearray")
    return arrays.DeviceNDArray(value.shape, value.strides, value.dtype, gpu_data=memory)


@pytest.fixture
def dry_launch(monkeypatch, tmp_path):
    """A real launch up to the driver: numba types, compiles and links the kernel, and packs its arguments."""
    need_numba_cuda()
    dispatcher, codegen = (import_module(f"numba.cuda.{name}") for name in ("dispatcher", "codegen"))

    def launch(body, threads, argument, cc):
        packed, device = [], SimpleNamespace(compute_capability=cc)
        function = SimpleNamespace(kernel=None, handle=None, module=SimpleNamespace(initialized=True))
        monkeypatch.setattr(dispatcher, "get_current_device", lambda: device)
        monkeypatch.setattr(codegen.devices, "get_context", lambda: SimpleNamespace(device=device))
        monkeypatch.setattr(codegen.CUDACodeLibrary, "get_cufunc", lambda _: function)
        monkeypatch.setattr(codegen.JITCUDACodegen, "magic_tuple", lambda _: cc)
        if hasattr(dispatcher, "LaunchConfig"):
            monkeypatch.setattr(dispatcher, "LaunchConfig", dict)
            monkeypatch.setattr(dispatcher, "launch", lambda *words: packed.extend(words[3:]))
        else:  # as in numba-cuda 0.22
            monkeypatch.setattr(
                dispatcher.driver, "launch_kernel", lambda *words, **_: packed.extend(words[-1])
            )
        numba_device.configured(body, threads)(as_device_arrays(argument))
        (compiled,) = numba_device.kernel(body).overloads.values()
        ptx = compiled.library.get_asm_str(cc)
        assert f".target sm_{cc[0]}{cc[1]}" in ptx
        assert bytes(compiled.library.get_cubin(cc).code).startswith(b"\x7fELF")
        parameters = re.findall(r"\.param \.[usb](\d+)", ptx.split(".entry")[1].split(")")[0])
        assert [int(bits) for bits in parameters] == [
            8 if isinstance(value, bool | ctypes.c_uint8) else 64 for value in packed
        ]
        return ptx

    monkeypatch.setattr("manychain.chains.kernel_cache.kernel_folder", lambda: tmp_path)
    numba_device.kernel.cache_clear()
    yield launch
    numba_device.kernel.cache_clear()  # these kernels must not meet a real device


@pytest.mark.parametrize("table", [True, False])
@pytest.mark.parametrize(("types", "cc"), [("16/16", (7, 5)), ("16/32", (8, 6)), ("64/64", (12, 0))])
def test_each_variant_compiles_and_links_without_floats(types, cc, table, dry_launch, monkeypatch):
    device, texts = CompiledDevice(), []
    device.run = lambda *arguments: texts.append(dry_launch(*arguments, cc))
    monkeypatch.setattr(numba_device, "open_device", lambda: device)
    qap = dense_form(random_problem(19, TOPS[types]))
    assert 8 * qap.linear.itemsize == int(types[-2:])
    run_chains(numba_cuda_backend(qap, 1, table), assemble([hold(1.0)], [FOREVER], size=19, seed=0), 19, 1, 0)
    (ptx,) = texts
    assert not re.findall(r"\.f(?:32|64)\b|\.extern \.func", ptx)


@pytest.mark.parametrize("model", [TSP(np.ones((5, 5))), largest_permanent(5, 9)], ids=["tsp", "permanent"])
def test_a_model_compiles_and_links(model, dry_launch, monkeypatch):
    device, texts = CompiledDevice(), []
    device.run = lambda *arguments: texts.append(dry_launch(*arguments, (8, 6)))
    monkeypatch.setattr(numba_device, "open_device", lambda: device)
    program = assemble([hold(1.0)], [FOREVER], size=model.size, seed=0)
    run_chains(model_backend(model, 1), program, model.size, 1, 0)
    (ptx,) = texts
    assert not re.findall(r"\.extern \.func", ptx)


@pytest.mark.parametrize("kind", dict(chain_problems()))
def test_floors_and_few_moves_compile_and_no_floats_are_fused(kind, dry_launch, monkeypatch):
    device, texts = CompiledDevice(), []
    device.run = lambda *arguments: texts.append(dry_launch(*arguments, (8, 6)))
    monkeypatch.setattr(numba_device, "open_device", lambda: device)
    form = dict(chain_problems())[kind].form
    run_chains(
        model_backend(form, 1), assemble([hold(1.0)], [FOREVER], size=form.size, seed=0), form.size, 1, 0
    )
    (ptx,) = texts
    assert not re.findall(r"\.extern \.func|\b(?:fma|mad|add|sub)\.[a-z.]*f64|\.approx|\.f32", ptx)


def test_a_built_in_kernel_is_compiled_once_for_each_architecture(dry_launch, monkeypatch):
    device, hits = CompiledDevice(), []
    monkeypatch.setattr(numba_device, "open_device", lambda: device)
    backend = numba_cuda_backend(dense_form(random_problem(19)), 1, table=False)

    def first_start(body, threads, argument):
        numba_device.kernel.cache_clear()
        dry_launch(body, threads, argument, cc)
        hits.append(len(numba_device.kernel(body).stats.cache_hits))

    device.run = first_start
    for cc in (8, 6), (8, 6), (7, 5):  # noqa: B007
        run_chains(backend, assemble([hold(1.0)], [FOREVER], size=19, seed=0), 19, 1, 0)
    assert hits == [0, 1, 0]


def test_the_trial_kernel_compiles_and_its_small_grid_warns_nobody(dry_launch):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert "st.global" in dry_launch(numba_device.write_own_number, 64, np.zeros(64, np.int64), (7, 5))
        assert not caught
        numba_device.kernel(numba_device.write_own_number)[2, numba_device.BLOCK]
        assert "Grid size" in str(caught[0].message)
