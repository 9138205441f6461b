"""What is wrong with the installed GPU packages, and the pip commands that mend it.

The commands name those packages and not our extras, since the user may have no clone to install from.
"""

import re
from importlib import metadata
from importlib.util import find_spec

from manychain.gpu import driver
from manychain.problems.errors import BackendError, NotInstalled

CUDAS = (12, 13)
OLDEST_CUPY, OLDEST_NUMBA_CUDA = "14", "0.22.2"
# As they are named from CUDA 13 on. Those of CUDA 12 end in -cu12, so pip keeps both.
LIBRARIES = (
    "nvidia-cuda-nvrtc",
    "nvidia-cuda-runtime",
    "nvidia-cuda-cccl",
    "nvidia-nvvm",
    "nvidia-nvjitlink",
)


def require_cupy() -> None:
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
    if find_spec("numba_cuda") is None:  # numba's own numba.cuda would import, but it is another, older one
        raise NotInstalled(f"numba-cuda is not installed; {install()}")
    packages = _packages()
    if _numbers(version := packages.get("numba-cuda", OLDEST_NUMBA_CUDA)) < _numbers(OLDEST_NUMBA_CUDA):
        raise BackendError(f"numba-cuda {version} is too old; {install()}")
    if version := packages.get("cuda-bindings", ""):
        _require_driver_for("numba-cuda's cuda-bindings", _numbers(version)[0])


def cupy_builds() -> dict[str, str]:
    """The version of each. They all install the one package `cupy`."""
    return {
        name: version
        for name, version in sorted(_packages().items())
        if re.fullmatch(r"cupy(-cuda\d+x?|-rocm.*)?", name)
    }


def requirements(cuda: int) -> list[str]:
    """Those of the extra for this CUDA."""
    return [
        f"cupy-cuda{cuda}x>={OLDEST_CUPY}",
        f"cuda-toolkit[nvrtc,cudart]=={cuda}.*",
        f"numba-cuda[cu{cuda}]>={OLDEST_NUMBA_CUDA}",
    ]


def install(newest: int | None = None) -> str:
    """Add what is lacking, for a CUDA no newer than this or the driver's. What is in the way goes first."""
    newest = newest or _newest_cuda()
    if set(cupy_builds()) - {f"cupy-cuda{_suited_cuda(newest)}x"} or _libraries_beyond(newest):
        return reinstall(newest)
    return f"run {_pip_install(newest)}"


def reinstall(newest: int | None = None) -> str:
    """All builds go: removing one deletes the files of the others, which pip then takes to be there."""
    newest = newest or _newest_cuda()
    unwanted = " ".join([*cupy_builds(), *_libraries_beyond(newest)])
    removal = f"`pip uninstall -y {unwanted}`, then " if unwanted else ""
    return f"run {removal}{_pip_install(newest)}"


def with_mends(cause: str) -> str:
    return cause.format(install=install(), cuda12=install(12))


def _pip_install(newest: int) -> str:
    return "`pip install " + " ".join(f'"{each}"' for each in requirements(_suited_cuda(newest))) + "`"


def _newest_cuda() -> int:
    version = driver.cuda_version()
    return CUDAS[-1] if version is None else max(CUDAS[0], min(version[0], CUDAS[-1]))


def _libraries_beyond(newest: int) -> list[str]:
    """CuPy loads the newest that it finds, whichever CUDA it was built for."""
    packages = _packages()
    return [name for name in LIBRARIES if name in packages and _numbers(packages[name])[0] > newest]


def _suited_cuda(newest: int) -> int:
    """That of the installed packages, which other programs may need, unless it is too new."""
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
    """0 where the name does not tell."""
    return int(found[1]) if (found := re.search(r"cuda(\d+)x", build)) else 0


def _packages() -> dict[str, str]:
    found: dict[str, str] = {}
    for package in metadata.distributions():
        facts = package.metadata
        if facts is not None and "Name" in facts:  # an interrupted pip leaves folders without one
            found.setdefault(facts["Name"].lower().replace("_", "-"), facts["Version"])
    return found


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]
