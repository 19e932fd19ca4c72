"""A plant from the inputs of NREL SAM's physical trough models."""

from troughctl._sam.field import Translation, translate
from troughctl._sam.inputs import Source

__all__ = ["Source", "Translation", "translate"]
