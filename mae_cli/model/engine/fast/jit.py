"""How kernels are compiled.

A first run waits for the compiler, whose time grows with every helper, every NumPy call and every
count of references. So most kernels take their working arrays from their callers.
"""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.ccallback import CFunc
from numba.core.registry import cpu_target
from numba.core.types.misc import unliteral
from numba.extending import intrinsic
from numpy.typing import NDArray

from mae_cli.model.engine.fast.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])
u64 = np.uint64  # an index of this type needs no test of its sign
log = logging.getLogger("mae")
# Those of this processor, unless NUMBA_CPU_FEATURES chooses others.
FEATURES = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
VECTOR_BYTES = 64 if "+avx512f" in FEATURES else 32 if "+avx" in FEATURES else 16


def kernel(function: F) -> F:
    """Compile on first use, cache on disk, and release the GIL so that threads can share work."""
    return _compiled_kernel(function, allocates=False)


def allocating_kernel(function: F) -> F:
    """A kernel that makes arrays, and so must count references to those that it is given."""
    return _compiled_kernel(function, allocates=True)


def _compiled_kernel(function: F, allocates: bool) -> F:
    options = {"nogil": True, "no_cfunc_wrapper": True, "_nrt": allocates}
    return cast(F, _cached(numba.njit(error_model="numpy", **options)(function), function, ""))


def callback(function: Callable[..., Any], signature: Any, variant: str = "") -> Any:
    """Compile a function that a kernel calls by its address. `variant` tells closures apart."""
    function.__qualname__ += variant  # it names the machine code, of which many may be loaded
    options = {"error_model": "numpy"}
    compiled = _cached(
        CFunc(function, (signature.args, signature.return_type), {}, options), function, variant
    )
    compiled.compile()
    return compiled


def _cached(compiled: Any, function: Callable[..., Any], variant: str) -> Any:
    try:
        compiled._cache = KernelCache(function, variant)
    except RuntimeError:  # numba found no writable folder
        _say_once("No writable cache: set NUMBA_CACHE_DIR to avoid compiling on every run.")
    return compiled


def inline(function: F, allocates: bool = False) -> F:
    """A helper that LLVM folds into the kernels that call it. Python cannot call it."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": allocates}
    helper = numba.njit(error_model="numpy", forceinline=True, **options)(function)
    # Given a variable that starts at 0, numba would compile it once for that 0 and once for any.
    template = helper.get_call_template
    helper.get_call_template = lambda types, named: template([*map(unliteral, types)], named)
    return cast(F, helper)


def _grown(values: NDArray[np.int32], needed: int) -> NDArray[np.int32]:
    """The same values, in an array with room for twice what is needed."""
    larger = np.empty(2 * needed, np.int32)
    for j in range(values.size):
        larger[j] = values[j]
    return larger


grown = inline(_grown, allocates=True)


@cache
def _say_once(message: str) -> None:
    log.info(message)


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        if str(started.data["dispatcher"].py_func.__module__).startswith(__package__):
            _say_once("First run: compiling the kernels, which takes some seconds.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


@intrinsic  # type: ignore[untyped-decorator]
def use_widest_vectors(_typing: Any) -> Any:
    """Let the calling kernel use 512-bit vectors, which LLVM avoids on Intel unless asked."""

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        # llvmlite's own `add` admits no attributes with values.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.void(), generate
