"""Who computes chunks: threads of this process, or the workers of a Dask cluster."""

import pickle
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cbdash.chunks.chunk import Chunk, name_of
from cbdash.model import plugins
from cbdash.model.fingerprints import own_modules, package_fingerprint
from cbdash.storage.records import shorten

CONNECT_SECONDS = 5
JOIN_SECONDS = 60
"""How long a cluster may be without workers."""


@dataclass(frozen=True)
class Workers:
    """`capacity` is how many chunks they can compute at once just now. It raises if they are gone."""

    submit: Callable[[Chunk], Future]
    capacity: Callable[[], int]


def _compute(chunk: Chunk) -> np.ndarray:
    return np.asarray(chunk.compute())


def _packed_plugins(chunk: Chunk) -> bytes:
    """The chunk's plugins with their code, because a worker has neither their files nor the notebook."""
    import cloudpickle

    used = [(noun, replace(entry)) for noun, entry in plugins.plugins_named_in(chunk.model_dump_json)]
    modules = [sys.modules[name] for name in own_modules(*(code for _, one in used for code in one.code))]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(used)
    except (TypeError, pickle.PicklingError) as error:
        raise ValueError(f"A plugin cannot be sent to Dask's workers: {error}") from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _compute_there(chunk: Chunk, code: str, packed: bytes) -> np.ndarray:
    if code != package_fingerprint():
        raise ValueError("Dask's workers have another version of cbdash. Install this one on them.")
    plugins.adopt(pickle.loads(packed))  # From whoever started the computation, like every Dask task.
    return _compute(chunk)


@contextmanager
def local_workers(threads: int) -> Iterator[Workers]:
    """A pool of threads. Leaving drops the chunks that have not begun, and does not wait for the rest."""
    pool = ThreadPoolExecutor(threads, "chunk")
    try:
        yield Workers(lambda chunk: pool.submit(_compute, chunk), lambda: threads)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("A scheduler needs Dask, which is not installed: pip install distributed") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ValueError(
            f"No Dask scheduler answers at “{shorten(address)}”. Give its address, such as tcp://host:8786."
        ) from error


class _Cluster:
    """A connection to a scheduler. It asks after the workers about once a second."""

    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, shorten(address)
        self.threads, self.asked, self.staffed = 0, -np.inf, time.monotonic()

    def lost(self) -> ValueError:
        return ValueError(
            f"The Dask cluster at “{self.address}” stopped answering. What is done is kept: run it again."
        )

    def capacity(self) -> int:
        now = time.monotonic()
        if now - self.asked > 1:
            if self.client.status != "running":
                raise self.lost()
            try:
                self.threads = sum(self.client.nthreads(callback_timeout=1).values())
            except TimeoutError:
                pass  # Busy, or gone: the client's status will tell.
            except OSError as error:
                raise self.lost() from error
            self.asked = time.monotonic()
            if self.threads:
                self.staffed = now
            elif now - self.staffed > JOIN_SECONDS:
                raise ValueError(f"The Dask scheduler at “{self.address}” has no workers.")
        return max(self.threads, 1)

    def submit(self, chunk: Chunk) -> Future:
        from distributed import KilledWorker

        future: Future = Future()

        def relay(remote: Any) -> None:
            try:
                future.set_result(remote.result())
            except KilledWorker:
                future.set_exception(
                    ValueError("Dask's workers keep dying on one chunk. Give each some hundreds of MB.")
                )
            except BaseException as error:
                future.set_exception(error if remote.status == "error" else self.lost())

        work = (chunk, package_fingerprint(), _packed_plugins(chunk))
        self.client.submit(_compute_there, *work, key=f"cbdash-{name_of(chunk)}").add_done_callback(relay)
        return future


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    """A Dask cluster whose workers have cbdash installed. They need share no folder with this process."""
    if not address.strip():
        raise ValueError("The scheduler's address is empty.")
    client = _connect(address)
    try:
        cluster = _Cluster(client, address)
        yield Workers(cluster.submit, cluster.capacity)
    finally:
        client.close()
