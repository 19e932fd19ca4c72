"""`python -m troughctl`."""

from troughctl.cli import main

raise SystemExit(main())
