"""`python -m chebrearr` is the command."""

import sys

from chebrearr.cli import main

if __name__ == "__main__":
    sys.exit(main())
