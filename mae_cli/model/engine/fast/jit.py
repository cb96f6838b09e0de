"""How kernels are compiled, and kept on disk.

A first run waits for the compiler, whose time grows with every helper, every NumPy call and every
count of references. So most kernels take their working arrays from their callers.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.types.misc import unliteral

from mae_cli._util.messages import log

F = TypeVar("F", bound=Callable[..., Any])
u64 = np.uint64  # an index of this type needs no test of its sign
CODEGEN = cpu_target.target_context.codegen()
KEPT = 100  # versions of one kernel; beyond that, the oldest are deleted
CHECKSUM_BYTES = 32
# A kernel depends on these. Its variant stands for any code outside this folder.
SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
VERSIONS = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__)
say_once = cache(log.info)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """One file for each kernel, named by a digest of all that it depends on.

    numba's own cache notices a change only in a kernel's own file, and processes that start
    together can muddle its index. This keeps its folder and its format, and is no reason to fail.
    """

    def __init__(self, function: Any, variant: str) -> None:
        super().__init__(function)
        self.name = function.__name__
        self.key = repr((CODEGEN.magic_tuple(), VERSIONS, numba.config.BOUNDSCHECK, variant))

    def path(self, signature: Any) -> Path:
        digest = hashlib.sha256(SOURCES + f"{self.key} {signature}".encode()).hexdigest()
        return Path(self.cache_path, f"{self.name}-{digest[:24]}.nbc")

    def read(self, signature: Any) -> Any:
        with suppress(OSError):
            data = self.path(signature).read_bytes()
            if data[:CHECKSUM_BYTES] == hashlib.sha256(data[CHECKSUM_BYTES:]).digest():
                return pickle.loads(data[CHECKSUM_BYTES:])
        return None

    def write(self, signature: Any, code: Any) -> None:
        path, payload = self.path(signature), dumps(code)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):
            try:
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
            for old in sorted(path.parent.glob(f"{self.name}-*"), key=os.path.getmtime)[:-KEPT]:
                old.unlink()

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (code := self.read(signature)) is None:
            say_once("First run: compiling the kernels, which takes some seconds.")
            return None
        # numba would first import its whole compiler, which takes half a second. Code that is
        # already compiled needs only the runtime.
        rtsys.initialize(context)
        return self._impl.rebuild(context, code)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # such as the address of a very large array
            self.write(signature, self._impl.reduce(compiled))


def cache_for(function: Callable[..., Any], variant: str = "") -> KernelCache | None:
    try:
        return KernelCache(function, variant)
    except RuntimeError:  # numba found no writable folder
        say_once("No writable cache: set NUMBA_CACHE_DIR to avoid compiling on every run.")
        return None


class _Compiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        library = self.state.library = CODEGEN.create_library(function.__qualname__)
        library.enable_object_caching()
        library._optimize_functions = lambda _: None  # the whole module is optimised afterwards
        return super().compile_extra(function)


def kernel(function: F, allocates: bool = False) -> F:
    """Compile on first use, cache on disk, and release the GIL so that threads can share work."""
    compiled = _njit(function, nogil=True, _nrt=allocates)
    compiled._cache = cache_for(function) or compiled._cache
    return cast(F, compiled)


_njit = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=_Compiler)
allocating_kernel = partial(kernel, allocates=True)  # it makes arrays, so it counts references


def inline(function: F, allocates: bool = False, **options: Any) -> F:
    """A helper that LLVM folds into the kernels that call it. Python cannot call it."""
    helper = _njit(function, forceinline=True, no_cpython_wrapper=True, _nrt=allocates, **options)
    # Given a variable that starts at 0, numba would compile it once for that 0 and once for any.
    template = helper.get_call_template
    helper.get_call_template = lambda types, named: template([*map(unliteral, types)], named)
    return cast(F, helper)


@cache  # which also keeps the code alive, for those who hold its address
@global_compiler_lock  # type: ignore[untyped-decorator]
def machine_code(build: Callable[..., Any], *arguments: Any) -> tuple[int, Any]:
    """The address of the function that `build(module, *arguments)` gives, and its library."""
    name = "loop_" + hashlib.sha256(repr(arguments).encode()).hexdigest()[:16]
    disk = cache_for(build, name)
    if disk and (code := disk.read(None)):
        library = CODEGEN.unserialize_library(code)
    else:
        library = CODEGEN.create_library(name)
        library.enable_object_caching()
        library.add_ir_module(build(library.create_ir_module(name), *arguments))
        if disk:
            disk.write(None, library.serialize_using_object_code())
    return library.get_pointer_to_function(name), library
