"""The steps that prove a device right. They run side by side, and so also compile for the timed steps."""

import contextlib
import io
import json
from collections.abc import Sequence
from typing import Any

import manychain
from bench.on_device.instances import instance
from bench.on_device.steps import Failure, Figures
from manychain.backends.choice import why_unusable
from manychain.checks.verification import cases
from manychain.checks.whole_searches import differing_bits
from manychain.commands.main import main
from manychain.gpu import driver
from manychain.problems.errors import ignore


def starts(backend: str) -> Figures:
    if error := why_unusable(backend, ignore):
        raise error
    return {"GPU": driver.device_names()[0], "driver": "CUDA {}.{}".format(*driver.cuda_version())}


def compiles(name: str, backend: str) -> Figures:
    """Fill the caches on disk. Opening a GPU's back end also compares it with the reference on this instance."""
    manychain.solve(instance(name), backend=backend, steps=100, chains=1, seed=1, prove=False)
    return {}


def equals_reference(backend: str, kind: str) -> Figures:
    """Run the cases of `manychain verify` that are of this kind."""
    chosen = [case for case in cases() if case.kind == kind and backend in case.backends]
    outcomes = [outcome for case in chosen for outcome in case.compare(backend, ignore)]
    if mismatches := [f"{method}: {mismatch}" for method, mismatch in outcomes if mismatch]:
        raise Failure("; ".join(mismatches))
    return {"comparisons": len(outcomes)}


def cpu_repeats(backend: str, name: str, options: Sequence[str]) -> Figures:
    """Run the command line with 4096 chains on the device, and its `repeat` on the CPU."""
    found = _command(name, "--chains", "4096", "--seed", "1", *options, "--backend", backend)
    if difference := differing_bits(found, _command(name, *found["repeat"], "--backend", "cpu")):
        raise Failure(f"{difference}; repeat: {' '.join(found['repeat'])}")
    return {"cost": found["cost"], "proposals": found["proposals"]}


def _command(*words: str) -> dict[str, Any]:
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as notices,
    ):
        status = main([*words, "--no-prove", "--json"])
    if status:
        raise Failure(f"exit status {status}: {notices.getvalue()}")
    return json.loads(out.getvalue())
