"""Keep linear algebra on one thread. More only slow matrices this small, and could change a sum's last digit."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_pools = cache(ThreadpoolController)  # found at first use, when NumPy and SciPy have loaded theirs


@contextmanager
def one_thread() -> Iterator[None]:
    with _pools().limit(limits=1):
        yield
