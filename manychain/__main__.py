"""Run the command line as `python -m manychain`."""

import sys

from manychain.commands.main import main

if __name__ == "__main__":
    sys.exit(main())
