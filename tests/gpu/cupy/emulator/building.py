"""Turn a kernel's text into a program that runs one launch. A crash in it cannot take the tests down."""

import atexit
import os
import platform
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
TIMEOUT_SECONDS = 300  # for a kernel that never ends


class Mode(NamedTuple):
    kernel_flags: tuple[str, ...] = ()
    runtime_flags: tuple[str, ...] = ()


MODES = {
    "plain": Mode(),
    "portable": Mode((), ("-DPORTABLE_FIBERS",)),
    "addresses": Mode(
        ("-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"), ("-DCHECK_ADDRESSES",)
    ),
    "races": Mode(("-g1", "-fsanitize=thread"), ("-DCHECK_RACES",)),
}
COMPILE = ["g++", "-std=c++17", "-fno-strict-aliasing", "-fno-exceptions", f"-I{HERE}"]
if platform.machine() == "x86_64":
    COMPILE.append("-fcf-protection=none")  # a shadow stack would refuse our switch of stacks
SANITIZER_OPTIONS = {
    "ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0",
    "TSAN_OPTIONS": "halt_on_error=1:atexit_sleep_ms=0",
}
WRAPPER = """#include "cuda.h"
#line 1 "kernel.cu"
{source}
void emulator::describe_kernel() {{ describe({entry}); }}
void emulator::call_kernel(const Word* words) {{ call({entry}, words); }}
const int emulator::most_threads = {bound};
"""


class KernelError(AssertionError):
    """A mistake in a kernel or its launch. Not a BackendError, which the product would survive."""


class Executable(NamedTuple):
    command: tuple[str, ...]
    most_threads: int
    parameters: tuple[str, ...]  # "p8" for a pointer, else as NumPy names integers: "i4", "u8"


def run(command, given=b""):
    done = subprocess.run(
        command, input=given, capture_output=True, timeout=TIMEOUT_SECONDS, env=os.environ | SANITIZER_OPTIONS
    )
    if done.returncode:
        raise KernelError(f"exit status {done.returncode}\n{done.stderr.decode(errors='replace')[:4000]}")
    return done.stdout


@cache
def build(source, entry, defines, mode):
    if not re.search(rf'extern\s+"C"\s+__global__[^;{{]*\b{entry}\s*\(', source):
        raise KernelError(f'there is no extern "C" kernel {entry}')
    if re.search(r"^(?!.*(extern|//)).*__shared__", source, re.MULTILINE):
        raise KernelError("static shared memory is not emulated")
    bound = re.search(r"__launch_bounds__\(([^,)]+)", source)
    text = WRAPPER.format(source=source, entry=entry, bound=bound[1] if bound else 1024)
    program = str(Path(tempfile.mkdtemp(dir=_folder())) / entry)
    flags = [*MODES[mode].kernel_flags, *(f"-D{name}={value}" for name, value in defines)]
    run([*COMPILE, "-O1", *flags, _runtime(mode), "-o", program, "-x", "c++", "-"], text.encode())
    command = (program,) if mode in ("plain", "portable") else (*_fixed_addresses(), program)
    most_threads, *parameters = run([*command, "describe"]).decode().split()
    return Executable(command, int(most_threads), tuple(parameters))


@cache
def why_unusable(mode="plain"):
    """None if this machine has the tools. The probe is empty, so that our own mistakes cause no skip."""
    if not shutil.which("g++"):
        return "the emulator needs g++"
    if platform.system() != "Linux":
        return "the emulator needs Linux"
    probe = str(_folder() / f"probe-{mode}")
    try:
        run(["g++", *MODES[mode].kernel_flags, "-o", probe, "-x", "c++", "-"], b"int main() {}")
        run([*_fixed_addresses(), probe])
    except KernelError as error:
        return f"g++ makes no working program with {' '.join(MODES[mode].kernel_flags)}: {error}"
    return None


@cache
def _runtime(mode):
    target = str(_folder() / f"runtime-{mode}.o")
    run([*COMPILE, "-O2", *MODES[mode].runtime_flags, "-c", str(HERE / "runtime.cpp"), "-o", target])
    return target


@cache
def _fixed_addresses():
    """Older sanitizers die at random where Linux randomises addresses by 32 bits, so ask it not to."""
    prefix = ("setarch", platform.machine(), "-R")
    allowed = (
        shutil.which("setarch") and not subprocess.run([*prefix, "true"], capture_output=True).returncode
    )
    return prefix if allowed else ()


@cache
def _folder():
    folder = tempfile.mkdtemp(prefix="manychain-emulator-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
