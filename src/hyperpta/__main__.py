"""``python -m hyperpta``."""

import sys

from hyperpta.cli import main

if __name__ == "__main__":
    sys.exit(main())
