"""Recognise the problem that a checkpoint is of."""

import hashlib
from typing import Any

import numpy as np

from manychain.problems.model import Model
from manychain.problems.qap import QAP


def fingerprint(problem: QAP | Model) -> str:
    """Of the numbers that make the problem. A model's functions count by name: bytecode varies with Python."""
    digest = hashlib.sha256()

    def add(part: Any) -> None:
        if isinstance(part, tuple):
            for each in part:
                add(each)
        elif isinstance(part, np.ndarray) and part.dtype != object:
            digest.update(repr(part.shape).encode())
            digest.update(np.ascontiguousarray(part, part.dtype.newbyteorder("<")).data)
        else:
            digest.update(str(part.tolist() if isinstance(part, np.ndarray) else part).encode())

    if isinstance(problem, QAP):
        add((problem.flow, problem.distance, problem.linear, sorted(problem.fixed.items()), problem.maximize))
    else:
        add(
            (problem.size, problem.data, tuple(getattr(each, "__name__", each) for each in problem.functions))
        )
    return digest.hexdigest()
