"""``python -m mtr`` runs the mtr-bounds command."""

import sys

from mtr._trial.command import main

if __name__ == "__main__":
    sys.exit(main())
