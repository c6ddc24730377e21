"""`python -m jarima`."""

import sys

from jarima.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
