"""Run the installed CuPy back end, from the installed kernel text, on the emulator of tests/gpu/."""

import sysconfig
from pathlib import Path
from unittest import mock

from emulator import EmulatedDevice

import manychain

CHECKOUT = Path(__file__).resolve().parent.parent
INSTALLED = Path(sysconfig.get_path("purelib")).resolve() / "manychain"


def kernel_files(package: Path) -> set[str]:
    folder = package / "gpu" / "kernels"
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*.cu*")}


def main() -> None:
    folders = [Path(folder).resolve() for folder in manychain.__path__]
    assert folders == [INSTALLED], f"manychain was imported from {folders}"
    missing = kernel_files(CHECKOUT) - kernel_files(INSTALLED)
    assert not missing, f"the package lacks {missing}"

    problem, device = manychain.load("tai12a"), EmulatedDevice()
    with mock.patch("manychain.gpu.cupy.device.open_device", lambda: device):
        gpu, cpu = (
            manychain.solve(problem, backend=name, algorithm="sa", steps=3000, chains=3, seed=1)
            for name in ("cupy", "cpu")
        )
    assert device.launches
    assert (gpu.chain_costs, gpu.accepted) == (cpu.chain_costs, cpu.accepted)
    print("the installed kernels give the CPU's bits on the emulator")


if __name__ == "__main__":
    main()
