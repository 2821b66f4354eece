"""Running chunks in order, a few ahead of whoever reads them."""

from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import Future, wait

import numpy as np

from cbdash.chunks.chunk import Chunk, load, path_of, save
from cbdash.chunks.progress import Listener, Meter
from cbdash.chunks.workers import cluster_workers, local_workers
from cbdash.model.batch import thread_count

_AHEAD = 3
"""Chunks under way, or waiting to be read, for each thread."""
_REPORT_SECONDS = 0.2


def run_chunks(
    chunks: Sequence[Chunk],
    *,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Listener | None = None,
) -> Generator[np.ndarray, None, None]:
    """Yield each chunk's result in order, computing and storing those that are not stored.

    They run on `threads` threads, by default one for each core, or on the Dask cluster whose `scheduler`
    has that address. `progress` is called on the reader's thread, several times a second. Whatever it
    raises stops the work and reaches the reader.
    """
    threads = thread_count(threads)
    expected = [path_of(chunk).exists() for chunk in chunks]
    stored = sum(chunk.runs for chunk, there in zip(chunks, expected, strict=True) if there)
    meter = Meter(sum(chunk.runs for chunk in chunks), stored, progress)
    meter.report()
    with local_workers(threads) if scheduler is None else cluster_workers(scheduler) as workers:

        def begin(place: int) -> np.ndarray | Future:
            chunk = chunks[place]
            result = load(chunk)
            # A chunk may have been damaged or evicted since the count, or stored by another process.
            meter.stored += chunk.runs * ((result is not None) - expected[place])
            return workers.submit(chunk) if result is None else result

        ahead: deque[np.ndarray | Future] = deque()
        for place, chunk in enumerate(chunks):
            stop = min(place + _AHEAD * workers.capacity(), len(chunks))
            ahead.extend(map(begin, range(place + len(ahead), stop)))
            result = ahead.popleft()
            if isinstance(result, Future):
                while wait([result], _REPORT_SECONDS).not_done:
                    workers.capacity()
                    meter.report()
                result = result.result()
                save(chunk, result)
                meter.computed += chunk.runs
            meter.report()
            yield result
