"""Spare a process the garbage collections that find nothing."""

import atexit
import gc


def collect_less() -> None:
    """Call this before the large imports. By default, collecting takes a fifth of their time, and seconds at exit."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
