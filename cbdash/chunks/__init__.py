"""Long computations in chunks that are stored by content, so that they resume, here or on a Dask cluster."""

from cbdash.chunks.chunk import Chunk
from cbdash.chunks.progress import Progress
from cbdash.chunks.runner import run_chunks

__all__ = ["Chunk", "Progress", "run_chunks"]
