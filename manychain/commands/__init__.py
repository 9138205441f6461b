"""The command line: one file for each command, and main.py, which lists them.

A command has `add_options(parser)` and `run(options) -> exit status`. It imports the rest of manychain
inside `run`, so that `--help` waits for neither numpy nor numba. Its module's docstring is the description
that --help shows, unwrapped, so it keeps to 80 columns.
"""

# The exit statuses.
DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
# The exit status by a result's `stopped_by`, where it is not DONE.
STATUS_BY_STOP = {"interrupt": INTERRUPTED, "fault": FAILED}
