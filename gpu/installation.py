"""Find what is wrong with the installed GPU packages, and word the pip commands that mend it.

The commands name those packages and not manychain's extras, since the user may have no clone to install from. A
*build* is one of the distributions of CuPy, such as cupy-cuda12x. `cuda` and `newest` are major versions of CUDA.
"""

import re
from importlib import metadata
from importlib.util import find_spec

from manychain.gpu import driver
from manychain.problems.errors import BackendError, NotInstalled

CUDAS = (12, 13)
OLDEST_CUPY, OLDEST_NUMBA_CUDA = "14", "0.22.2"
# NVIDIA's libraries have these names from CUDA 13 on. Those of CUDA 12 end in -cu12, so pip keeps both sets.
LIBRARIES = (
    "nvidia-cuda-nvrtc",
    "nvidia-cuda-runtime",
    "nvidia-cuda-cccl",
    "nvidia-nvvm",
    "nvidia-nvjitlink",
)


def require_cupy() -> None:
    """Raise BackendError or NotInstalled, with the mend, unless CuPy is installed in a usable state."""
    builds, spec = cupy_builds(), find_spec("cupy")
    if len(builds) > 1:
        raise BackendError(f"{' and '.join(builds)} clash, as they share their files; {reinstall()}")
    for name, version in builds.items():
        if _numbers(version) < _numbers(OLDEST_CUPY):
            raise BackendError(f"{name} {version} is too old; {reinstall()}")
        if spec is None or spec.origin is None:
            raise BackendError(f"{name} has lost its files; {reinstall()}")
        _require_driver_for(name, _cuda_of(name))
    if spec is None:
        raise NotInstalled(f"CuPy is not installed; {install()}")


def require_numba_cuda() -> None:
    """Raise BackendError or NotInstalled, with the mend, unless numba-cuda is installed in a usable state."""
    # Without this package `numba.cuda` would still import, but as numba's own, older implementation.
    if find_spec("numba_cuda") is None:
        raise NotInstalled(f"numba-cuda is not installed; {install()}")
    packages = _packages()
    if _numbers(version := packages.get("numba-cuda", OLDEST_NUMBA_CUDA)) < _numbers(OLDEST_NUMBA_CUDA):
        raise BackendError(f"numba-cuda {version} is too old; {install()}")
    if version := packages.get("cuda-bindings", ""):
        _require_driver_for("numba-cuda's cuda-bindings", _numbers(version)[0])


def cupy_builds() -> dict[str, str]:
    """Return the version of each installed build of CuPy, by its name. All install the same package, `cupy`."""
    return {
        name: version
        for name, version in sorted(_packages().items())
        if re.fullmatch(r"cupy(-cuda\d+x?|-rocm.*)?", name)
    }


def requirements(cuda: int) -> list[str]:
    """Return the requirements of manychain's extra for this version of CUDA."""
    return [
        f"cupy-cuda{cuda}x>={OLDEST_CUPY}",
        f"cuda-toolkit[nvrtc,cudart]=={cuda}.*",
        f"numba-cuda[cu{cuda}]>={OLDEST_NUMBA_CUDA}",
    ]


def install(newest: int | None = None) -> str:
    """Return the advice that installs what is missing, after removing any package that is in the way.

    The packages are for a CUDA no newer than `newest`, which is by default the newest that the driver runs.
    """
    newest = newest or _newest_cuda()
    if set(cupy_builds()) - {f"cupy-cuda{_suited_cuda(newest)}x"} or _libraries_beyond(newest):
        return reinstall(newest)
    return f"run {_pip_install(newest)}"


def reinstall(newest: int | None = None) -> str:
    """Return the advice that removes every build of CuPy and any library that is too new, and installs afresh.

    All builds must go, because removing one deletes the files of the others, which pip still takes to be there.
    """
    newest = newest or _newest_cuda()
    unwanted = " ".join([*cupy_builds(), *_libraries_beyond(newest)])
    removal = f"`pip uninstall -y {unwanted}`, then " if unwanted else ""
    return f"run {removal}{_pip_install(newest)}"


def with_mends(cause: str) -> str:
    """Return the message with its placeholders {install} and {cuda12} replaced by pip commands."""
    return cause.format(install=install(), cuda12=install(12))


def _pip_install(newest: int) -> str:
    return "`pip install " + " ".join(f'"{each}"' for each in requirements(_suited_cuda(newest))) + "`"


def _newest_cuda() -> int:
    """Return the supported CUDA version that is nearest to the driver's, or the newest without a driver."""
    version = driver.cuda_version()
    return CUDAS[-1] if version is None else max(CUDAS[0], min(version[0], CUDAS[-1]))


def _libraries_beyond(newest: int) -> list[str]:
    """Return the installed NVIDIA libraries that belong to a CUDA newer than `newest`.

    They do harm, because CuPy loads the newest that it finds, whichever CUDA it was built for.
    """
    packages = _packages()
    return [name for name in LIBRARIES if name in packages and _numbers(packages[name])[0] > newest]


def _suited_cuda(newest: int) -> int:
    """Return the CUDA version to install for, which is at most `newest`.

    The version of the installed packages is kept where possible, since other programs may need it.
    """
    installed = [cuda for cuda in map(_cuda_of, cupy_builds()) if cuda in CUDAS]
    installed = installed or _numbers(_packages().get("cuda-bindings", ""))[:1]
    return max(CUDAS[0], min([newest, *installed]))


def _require_driver_for(package: str, cuda: int) -> None:
    if (newest := driver.cuda_version()) is not None and newest[0] < cuda:
        mend = f", or {install()}" if newest[0] in CUDAS else ""
        raise BackendError(
            f"{package} is for CUDA {cuda}, but the driver runs only CUDA {newest[0]}.{newest[1]}; "
            f"update the driver{mend}"
        )


def _cuda_of(build: str) -> int:
    """Return the CUDA version in the name of a build of CuPy, or 0 if the name has none."""
    return int(found[1]) if (found := re.search(r"cuda(\d+)x", build)) else 0


def _packages() -> dict[str, str]:
    """Return the version of every installed distribution, by its normalised name."""
    found: dict[str, str] = {}
    for package in metadata.distributions():
        facts = package.metadata
        if facts is not None and "Name" in facts:  # An interrupted pip leaves folders without a name.
            found.setdefault(facts["Name"].lower().replace("_", "-"), facts["Version"])
    return found


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]
