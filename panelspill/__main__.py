"""``python -m panelspill``."""

import sys

from panelspill.cli import main

if __name__ == "__main__":
    sys.exit(main())
