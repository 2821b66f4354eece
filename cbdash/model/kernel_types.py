"""How every kernel is compiled.

Kernels are serial and release the GIL: Numba's own threads give wrong values after a fork. Numba's disk cache
watches only the file that a kernel is in, so after a change here, change those files too.
"""

from collections.abc import Callable
from typing import Any

from numba import njit, types


def given(dtype: Any, dimensions: int = 1, layout: str = "C") -> Any:
    """The type of an array that a kernel only reads."""
    return types.Array(dtype, dimensions, layout, readonly=True)


VALUES, INDICES, WHOLES = given(types.float64), given(types.uint32), given(types.int64)


def compiled(*arguments: Any, returns: Any = types.none) -> Callable[[Any], Any]:
    """Compile a function at once, for these types alone."""

    def compile_now(function: Any) -> Any:
        options = {"nogil": True, "error_model": "numpy"}
        try:
            # Numba caches beside the source, or in the user's cache folder if that is read-only.
            return njit(returns(*arguments), cache=True, **options)(function)
        except Exception:
            # No folder is writable, or the cache is damaged. A fault of the kernel itself is raised again.
            return njit(returns(*arguments), **options)(function)

    return compile_now
