"""`python -m ddrep_ros` is the `ddrep` command."""

import sys

from .cli.main import main

sys.exit(main())
