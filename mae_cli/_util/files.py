"""Reading users' files within limits, and writing ours whole or not at all."""

import codecs
import errno
import io
import itertools
import os
import re
import secrets
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

from mae_cli._util.messages import InputError, log

MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
PARTIAL_SUFFIX = ".partial"
CLOSE_IT = "If Excel or another program has it open, close it there, and run this again"
NO_FILE = "is a folder or a device; give the name of a file"
# The files that the running command has read. The library keeps none, as its caller decides.
_inputs: set[Path] | None = None


class MemoryFile(type(Path())):  # type: ignore[misc]  # Path cannot be a base before Python 3.12
    """Bytes that a reader can take for a file. Any name that is made from this one has no file."""

    content: bytes | None = None

    @classmethod
    def of(cls, name: str, content: bytes) -> "MemoryFile":
        file = cls(re.split(r"[/\\]", name)[-1] or "file")
        file.content = content
        return file

    def exists(self) -> bool:
        return self.content is not None

    is_file = exists

    def is_dir(self) -> bool:
        return False

    def read_bytes(self) -> bytes:
        if self.content is None:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))
        return self.content

    def open(self, mode: str = "rb") -> io.BytesIO:
        return io.BytesIO(self.read_bytes())

    def stat(self) -> SimpleNamespace:
        return SimpleNamespace(st_size=len(self.read_bytes()))


@contextmanager
def inputs_protected() -> Iterator[None]:
    """Within this block, no file that has been read can be written over."""
    global _inputs
    _inputs = set()
    try:
        yield
    finally:
        _inputs = None


def inputs_read() -> list[Path]:
    return sorted(_inputs or ())


def unprotect(path: Path) -> None:
    if _inputs:
        _inputs.discard(path.absolute())


def refuse_inputs(out: Path, others: Iterable[Path] = ()) -> None:
    """Raise if `out` is a file that has been read or one of `others`, under any name."""
    for path in (*(_inputs or ()), *others):
        if out.exists() and path.exists() and out.samefile(path):
            raise InputError(f"{out}: that is an input of this run; choose another name for --out")


def require_writable(path: Path) -> None:
    """Refuse a file that could not be written, or a folder that no file could be written into."""
    try:
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError(f"{path}: {NO_FILE}")
        folder = next(place for place in (path, *path.absolute().parents) if place.exists())
        tempfile.TemporaryFile(dir=path.parent if path.is_file() else folder).close()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def require_file(path: Path, limit: int | None = None) -> None:
    """Refuse a file that cannot be read. A command learns its inputs from these calls."""
    if _inputs is not None:
        _inputs.add(path.absolute())
    if not path.exists():
        raise InputError(f"{path}: no such file; check the name and the folder")
    if not path.is_file():
        raise InputError(f"{path}: not a regular file; give the name of a file")
    if limit is not None and path.stat().st_size > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 2**20} MiB for its kind")


def printable(name: str) -> str:
    """A name with any bytes that are not UTF-8 spelt out, as in caf\\xe9."""
    return name.encode(errors="surrogateescape").decode(errors="backslashreplace")


def read_bytes(path: Path, limit: int | None = None, first: int = -1) -> bytes:
    require_file(path, limit)
    try:
        with path.open("rb") as file:
            return file.read(first)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path, limit: int, encoding: str | None = None) -> str:
    return decoded(path, read_bytes(path, limit), encoding)


@contextmanager
def read_as(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises into a refusal. Its warnings give way to the reader's own."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds for a foreign or damaged file
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{path}: not {kind} file that can be read ({cause})") from None


def decoded(path: Path, data: bytes, encoding: str | None = None) -> str:
    """Decode Unicode in any form, or else Windows-1252 with a warning."""
    encoding = encoding or _unicode_form(data) or _western_code_page(path, data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{path}: '{encoding}' is not the name of a text encoding") from None
    except UnicodeError:
        raise InputError(f"{path}: not {encoding} text; save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: not a text file; save it as UTF-8 text")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 4:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 4:
        return "utf-16-be"
    with suppress(UnicodeDecodeError):
        data.decode()
        return "utf-8"
    return None


def _western_code_page(path: Path, data: bytes) -> str:
    """Western text has its accents one or two at a time; other scripts and broken UTF-8 do not."""
    cure = "save it as UTF-8 or, for a table, give --encoding"
    if foreign := re.search(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]", data):
        line = data.count(b"\n", 0, foreign.start()) + 1
        raise InputError(f"{path}, line {line}: the text's encoding is unknown or mixed; {cure}")
    log.warning(f"{path}: not Unicode, so read as Windows-1252. If letters look wrong, {cure}")
    return "cp1252"


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a temporary name, which replaces `path` only if the block succeeds."""
    refuse_inputs(path)
    with _temporary_beside(path) as temporary:
        yield temporary
        _flush(temporary)
        temporary.replace(path)


def write_whole(path: Path, content: str | bytes) -> None:
    with whole_file(path) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)


def write_new(path: Path, content: str | bytes) -> Path:
    """Write to `path` or, if that is taken, to `name-2`, `name-3`...; return the name used."""
    with _temporary_beside(path) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)
        _flush(temporary)
        numbered = (path.with_stem(f"{path.stem}-{n}") for n in itertools.count(2))
        return next(name for name in itertools.chain([path], numbered) if _claim(temporary, name))


def _claim(temporary: Path, name: Path) -> bool:
    try:
        os.link(temporary, name)  # unlike a rename, this fails if another process got there first
    except FileExistsError:
        return False
    except OSError:  # a file system without hard links
        try:
            name.touch(exist_ok=False)
        except FileExistsError:
            return False
        temporary.replace(name)
    return True


@contextmanager
def _temporary_beside(path: Path) -> Iterator[Path]:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: {NO_FILE}")
    temporary = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
    except OSError as error:
        is_held = isinstance(error, PermissionError) and temporary.exists() and path.exists()
        cure = f". {CLOSE_IT}" if is_held else ""
        raise InputError(f"{path}: cannot be written: {error.strerror or error}{cure}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def _flush(path: Path) -> None:
    with path.open("r+b") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.ENOSYS, errno.EINVAL, errno.ENOTSUP):  # no fsync there
                raise
