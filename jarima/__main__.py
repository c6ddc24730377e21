"""`python -m jarima`."""

import sys

from jarima.cli.main import program

if __name__ == "__main__":
    sys.exit(program())
