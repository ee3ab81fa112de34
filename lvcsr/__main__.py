"""`python -m lvcsr` is the `lvcsr` command."""

import sys

from lvcsr.jobs.cli import main

if __name__ == "__main__":
    sys.exit(main())
