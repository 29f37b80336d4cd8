"""Where the logs are read: here, in other processes, or on a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from instruments.messages import InputError


@contextmanager
def executor_for(jobs: int, scheduler: str | None) -> Iterator[Executor | None]:
    if jobs < 1:
        raise InputError(f"--jobs: must be at least 1, not {jobs}.")
    if scheduler:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--dask: needs the optional extra. Install it with pip install "heatrig[dask]".') from None
        with Client(scheduler, timeout=10) as client:
            yield client.get_executor(pure=False)
    elif jobs > 1:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        # Spawned as on Windows, which also allows no more than 61.
        pool = ProcessPoolExecutor(min(jobs, 61), get_context("spawn"))
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        yield None
