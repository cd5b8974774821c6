"""``python -m mtr`` runs the mtr-bounds command."""

import sys

from mtr._command.main import main

if __name__ == "__main__":
    sys.exit(main())
