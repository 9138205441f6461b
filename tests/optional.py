"""The packages that a machine with a GPU may lack, and a way to hide them from a program."""

import os

OPTIONAL_PACKAGES = [
    "chardet",
    "cloudpickle",
    "dask",
    "defusedxml",
    "distributed",
    "hypothesis",
    "ipykernel",
    "jinja2",
    "matplotlib",
    "moocore",
    "nbclient",
    "nbformat",
    "networkx",
    "openpyxl",
    "pandas",
    "psutil",
    "scipy",
]


def bare_environment(folder, also_hidden=(), prelude=""):
    """In this environment no Python can import those packages. `prelude` runs whenever one starts."""
    hidden = [*OPTIONAL_PACKAGES, *also_hidden]
    (folder / "sitecustomize.py").write_text(
        f"import sys\nsys.modules.update(dict.fromkeys({hidden}))\n{prelude}"
    )
    return os.environ | {"PYTHONPATH": str(folder), "CI": ""}
