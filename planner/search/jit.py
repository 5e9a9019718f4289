"""How kernels are compiled, and where the machine code is kept."""

import copy
import getpass
import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from platformdirs import user_cache_path

from planner.search.compiler import KernelCompiler

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Kernels allocate nothing, so reference counting (`_nrt`) is off: it would cost an atomic
# operation for each array at each call.
_OPTIONS = {
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": KernelCompiler,
}


@cache
def cache_folder() -> Path:
    """Find a writable place for compiled code; never the install, as it may be read-only."""
    chosen = os.environ.get("SPRINTWRIGHT_CACHE_DIR")
    usual = user_cache_path("sprintwright")
    for folder in [Path(chosen), usual] if chosen else [usual]:
        if _is_writable(folder):
            return folder
    return _private_temporary_folder()


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _private_temporary_folder() -> Path:
    """The cache is executed, so a folder that another user prepared must not be used."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir()) / f"sprintwright-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if isinstance(user, int) and folder.lstat().st_uid != user:
        return Path(tempfile.mkdtemp(prefix="sprintwright-"))
    return folder


@cache
def _version(folder: Path) -> str:
    """numba notices a change only in an entry point's own file, so key on its whole folder."""
    digest = hashlib.sha256()
    shared = map(Path(__file__).with_name, ("jit.py", "compiler.py", "references.py"))
    for source in (*shared, *sorted(folder.glob("*.py"))):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def entry_point(function: _Function) -> _Function:
    """Mark a kernel that Python calls. It is cached together with all that it calls."""
    previous = numba.config.CACHE_DIR
    version = _version(Path(function.__code__.co_filename).parent)
    numba.config.CACHE_DIR = str(cache_folder() / f"kernels-{version}")
    try:
        dispatcher = numba.njit(**_OPTIONS)(function)
        dispatcher._cache = _PromptCache(function)
    finally:
        numba.config.CACHE_DIR = previous
    return cast(_Function, dispatcher)


class _PromptCache(FunctionCache):  # type: ignore[misc]
    """numba would first import all that compiling needs, which takes longer than the loading."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context) or self._load_shipped(signature, context)

    def _load_shipped(self, signature: Any, context: Any) -> Any:
        """Read from the chosen folder where it cannot be written to, as in a read-only image."""
        chosen, own = os.environ.get("SPRINTWRIGHT_CACHE_DIR"), Path(self._cache_path)
        if not chosen or Path(chosen) == cache_folder():
            return None
        folder, stamp = Path(chosen, *own.parts[-2:]), self._impl.locator.get_source_stamp()
        shipped = copy.copy(self)
        shipped._cache_file = IndexDataCacheFile(str(folder), self._impl.filename_base, stamp)
        with suppress(OSError):
            return shipped._load_overload(signature, context)


def kernel(function: _Function, *, is_inlined: bool = False) -> _Function:
    """Mark a kernel that other kernels call."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": is_inlined}
    dispatcher = numba.njit(**options)(function)
    template_for = dispatcher.get_call_template
    # numba would compile a copy for each literal and each width of integer that is passed.
    dispatcher.get_call_template = lambda given, named: template_for(
        tuple(map(_widened, given)), named
    )
    return cast(_Function, dispatcher)


def inlined(function: _Function) -> _Function:
    """Mark a kernel of an inner loop, where passing its arguments would cost more than its work."""
    return kernel(function, is_inlined=True)


def _widened(argument: Any) -> Any:
    plain = numba.types.unliteral(argument)
    return numba.int64 if isinstance(plain, numba.types.Integer) else plain
