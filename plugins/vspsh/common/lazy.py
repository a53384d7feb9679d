"""pandas, for the modules that `vspsh status` loads and does not call. Importing it takes a third of a second."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
else:

    class _OnFirstUse:
        def __getattr__(self, name: str) -> object:
            return getattr(import_module("pandas"), name)

    pd = _OnFirstUse()

__all__ = ["pd"]
