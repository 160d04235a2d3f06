"""An executor on a Dask cluster, for studies that outgrow one machine."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

_PATIENCE = 5  # seconds


@contextmanager
def cluster_executor(address: str | None) -> Iterator[Executor | None]:
    """The executor of the Dask scheduler at `address`, such as "tcp://127.0.0.1:8786".

    With no address it gives None, which `simulation_study` takes as this machine. The workers
    need the same version of gtlib.
    """
    if not address:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise ValueError(
            'A Dask scheduler needs the extra "cluster": pip install ".[cluster]"'
        ) from None
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"Cannot reach a Dask scheduler at {address!r}. Check the address and that the "
            f"scheduler runs, or give none to work on this machine. ({error})"
        ) from None
    with client:
        yield client.get_executor(pure=False)
