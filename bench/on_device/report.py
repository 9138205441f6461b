"""Write each row as it comes, and sum all up in one table of Markdown."""

import json
import platform
from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

from bench.common import machine
from bench.on_device.agenda import COMPILES, EQUAL_BITS, STARTS, VERIFY
from bench.on_device.steps import Mode, Row
from manychain import __version__
from manychain.gpu.installation import cupy_builds

COUNTED_GROUPS = STARTS, COMPILES, VERIFY, EQUAL_BITS  # the table counts their passes, and lists the others
HEADLINES = {
    Mode.REHEARSAL: "**none: a rehearsal on an emulator, so these are no GPU's figures**",
    Mode.CPU_ONLY: "**none: no NVIDIA driver was found, so these are no GPU's figures**",
}
LONGEST_REASON = 300  # characters in the table; rows.jsonl has all


def describe_machine() -> dict[str, str]:
    versions = {"manychain": __version__, "Python": platform.python_version(), **cupy_builds()}
    for package in "numpy", "numba", "numba-cuda":
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {"CPU": machine(), "versions": ", ".join(map(" ".join, versions.items()))}


class Report:
    def __init__(self, mode: Mode, host: dict[str, str], folder: Path | None) -> None:
        self._mode, self._host, self._folder = mode, host, folder
        self._rows: list[Row] = []
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "rows.jsonl").write_text("")

    @property
    def has_failure(self) -> bool:
        return any(row.status == "failed" for row in self._rows)

    def add(self, row: Row) -> None:
        self._rows.append(row)
        label = "rehearsed, " * (self._mode == Mode.REHEARSAL)
        print(
            f"{row.status:<8}{row.group}: {row.subject} ({label}{row.seconds} s) {_outcome(row)}", flush=True
        )
        if self._folder:
            with (self._folder / "rows.jsonl").open("a") as rows:
                rows.write(json.dumps({"mode": self._mode.value, **asdict(row)}) + "\n")
            (self._folder / "table.md").write_text(self.table() + "\n", encoding="utf-8")

    def table(self) -> str:
        lines = [("GPU", self._gpu()), *self._host.items()]
        lines += [
            (f"**FAILED** {row.group}: {row.subject}", _outcome(row))
            for row in self._rows
            if row.status == "failed"
        ]
        for group in dict.fromkeys(row.group for row in self._rows):
            rows = [row for row in self._rows if row.group == group]
            counts = Counter(row.status for row in rows)
            if group not in COUNTED_GROUPS:
                lines += [(f"{group}: {row.subject}", _outcome(row)) for row in rows if row.status == "ok"]
            if group in COUNTED_GROUPS or counts["not run"]:
                lines.append((group, ", ".join(f"{count} {status}" for status, count in counts.items())))
        return "\n".join(
            ["| manychain | result |", "|---|---|", *(f"| {name} | {text} |" for name, text in lines)]
        )

    def _gpu(self) -> str:
        started = [row.figures for row in self._rows if row.group == STARTS and row.status == "ok"]
        return HEADLINES.get(self._mode) or (
            ", ".join(started[0].values()) if started else "no back end started"
        )


def _outcome(row: Row) -> str:
    return " ".join(row.reason.replace("|", "/").split())[:LONGEST_REASON] or _in_words(row.figures)


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        is_nested = any(isinstance(each, dict) for each in value.values())
        return ("; " if is_nested else ", ").join(
            f"{name}: {_in_words(each)}" for name, each in value.items()
        )
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return str(value)
