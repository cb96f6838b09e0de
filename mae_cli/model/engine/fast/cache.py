"""Compiled kernels on disk.

numba's own cache notices a change only in a kernel's own file, and processes that start together
can muddle its index. Here each kernel has one file, named by a digest of all that it depends on.
"""

import hashlib
import os
import pickle
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from mae_cli.model.engine.fast import ahead

ENGINE = Path(__file__).parents[1]  # no kernel uses a source outside this folder
KEPT = 32  # versions of one kernel; beyond that, the oldest are deleted
CHECKSUM_BYTES = 32


def _digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()


SOURCES = _digest(*(path.read_bytes() for path in sorted(ENGINE.rglob("*.py"))))
VERSIONS = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """A cache that keeps numba's choice of folder and its format, and is never a reason to fail."""

    def __init__(self, function: Any, variant: str) -> None:
        super().__init__(function)
        self.name, self.variant = function.__name__, variant

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = repr(
            (
                str(signature),
                codegen.magic_tuple(),
                VERSIONS,
                numba.config.BOUNDSCHECK,
                self.variant,
            )
        )
        return Path(self.cache_path, f"{self.name}-{_digest(SOURCES, key.encode()).hex()[:24]}.nbc")

    def load_overload(self, signature: Any, context: Any) -> Any:
        path = self._path(signature, context.codegen())
        if not self.variant and not path.exists():
            ahead.on_missing(self.name)
        try:
            data = path.read_bytes()
        except OSError:
            return None
        checksum, payload = data[:CHECKSUM_BYTES], data[CHECKSUM_BYTES:]
        if checksum != _digest(payload):
            return None
        # numba would first import its whole compiler, which takes half a second. Code that is
        # already compiled needs only the runtime.
        rtsys.initialize(context)
        return self._impl.rebuild(context, pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # it holds an address, as of a very large array
            return
        path, payload = self._path(signature, compiled.codegen), dumps(self._impl.reduce(compiled))
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):
            try:
                draft.write_bytes(_digest(payload) + payload)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
            for old in sorted(path.parent.glob(f"{self.name}-*"), key=os.path.getmtime)[:-KEPT]:
                old.unlink()
