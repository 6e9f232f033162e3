"""Running chunks on this machine's cores or devices, or on a Dask cluster. Results come as they finish."""

import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from queue import SimpleQueue
from typing import Any, TypeAlias

import jax

from jaxcap.errors import InputError
from jaxcap.runtime.devices import cores
from jaxcap.runtime.installation import SOURCE
from jaxcap.simulation.run.chunks import Chunk, Values, compute
from jaxcap.version import __version__

Finished: TypeAlias = Generator[tuple[Chunk, dict[int, Values]], None, None]

#: Chunks given to a cluster ahead of time, so that workers who join later find some.
MIN_QUEUED = 256
CONNECT_SECONDS = 10
#: Two checkouts may share a version number.
RELEASE = f"{__version__} (source {SOURCE[:12]})"


def on_this_machine(chunks: Iterator[Chunk], devices: list[Any], workers: int | None = None) -> Finished:
    """A thread for each device or, with one CPU device, for each core: XLA hardly spreads small kernels."""
    workers = workers or (cores() if len(devices) == 1 and devices[0].platform == "cpu" else len(devices))
    idle: SimpleQueue[Any] = SimpleQueue()
    for place in range(workers):
        idle.put(devices[place % len(devices)])

    def work(chunk: Chunk) -> tuple[Chunk, dict[int, Values]]:
        device = idle.get()
        try:
            with jax.default_device(device):
                return chunk, compute(chunk)
        finally:
            idle.put(device)

    pool = ThreadPoolExecutor(workers, "jaxcap")
    try:
        running = {pool.submit(work, chunk) for chunk in islice(chunks, 2 * workers)}
        while running:
            done, running = wait(running, return_when=FIRST_COMPLETED)
            running |= {pool.submit(work, chunk) for chunk in islice(chunks, len(done))}
            yield from (future.result() for future in done)
    finally:
        pool.shutdown(cancel_futures=True)


def on_cluster(chunks: Iterator[Chunk], client: Any) -> Finished:
    """Dask itself reruns the chunks of a worker that dies."""
    from distributed import KilledWorker, as_completed

    sent: dict[Any, Chunk] = {}
    finished = as_completed(loop=client.loop)

    def send(count: int) -> None:
        for chunk in islice(chunks, count):
            future = client.submit(_Errand(chunk, RELEASE), pure=False)
            sent[future] = chunk
            finished.add(future)

    try:
        if not (threads := sum(client.nthreads().values())):
            warnings.warn("The cluster has no workers. The study will wait until one joins.", stacklevel=2)
        send(max(MIN_QUEUED, 4 * threads))
        for future in finished:
            values = future.result()
            send(1)
            yield sent.pop(future), values
    except (KilledWorker, CancelledError, OSError) as error:
        raise InputError(
            f"The cluster stopped before the study was done; saved chunks are kept. {error}"
        ) from None
    finally:
        if sent and client.status == "running":
            client.cancel(list(sent))


class _Errand:
    """A chunk in a wrapper that Dask will not look inside, as it would a tuple."""

    __name__ = "jaxcap"

    def __init__(self, chunk: Chunk, version: str) -> None:
        self.chunk, self.version = chunk, version

    def __call__(self) -> dict[int, Values]:
        if self.version != RELEASE:
            raise InputError(
                f"A worker has jaxcap {RELEASE}, not {self.version}. Install the same on all, and restart them."
            )
        return compute(self.chunk)


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """The client itself, or one for a scheduler's address that is closed afterwards."""
    if not isinstance(client, str):
        if client is not None and not hasattr(client, "nthreads"):
            raise InputError("client must be a dask.distributed Client, or a scheduler's address.")
        yield client
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A cluster needs Dask. Install it with: pip install 'jaxcap[cluster]'") from None
    try:
        opened = Client(client, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at '{client}': {error}") from None
    with opened:
        yield opened
