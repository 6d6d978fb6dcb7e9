import sys

from aladin_cli.cli import main

# Worker processes import this module too, and must not run the command again.
if __name__ == "__main__":
    sys.exit(main())
