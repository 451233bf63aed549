"""`python -m hecs` is the `hecs` command."""

import sys

from ._command.main import main

sys.exit(main())
