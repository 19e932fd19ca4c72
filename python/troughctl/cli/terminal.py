"""What goes to standard error, so that standard output holds only results."""

import sys


def tell(kind: str, message: str) -> None:
    """One line."""
    print(f"troughctl: {kind}: {' '.join(message.splitlines())}", file=sys.stderr)
