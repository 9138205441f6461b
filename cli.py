"""Run manychain from a checkout: python cli.py --chains 4096"""

import sys

from manychain.commands.main import main

if __name__ == "__main__":
    sys.exit(main())
