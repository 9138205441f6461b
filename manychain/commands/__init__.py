"""The command line: one file a command, listed in main.py.

A command has `add_options(parser)` and `run(options) -> exit status`. It imports the rest of manychain
inside `run`, so that `--help` waits for neither numpy nor numba.
"""

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
STATUS_BY_STOP = {"interrupt": INTERRUPTED, "fault": FAILED}
