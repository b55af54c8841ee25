"""Where compiled kernels are kept.

Numba notices a change to a kernel's own file, but not to the helpers that it calls. So the cache
has a folder for each state of all the kernel sources, and a marker once that folder is complete.
"""

import hashlib
import os
import sys
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_PACKAGE = Path(__file__).parent
_MARKER = "complete"


def kernels_cached() -> bool:
    """Whether `prepare` will only load the kernels, and need not compile them."""
    folder = cache_folder()
    return folder is not None and (folder / _MARKER).exists()


def mark_complete() -> None:
    if (folder := cache_folder()) is not None:
        with suppress(OSError):
            (folder / _MARKER).touch()


@cache
def cache_folder() -> Path | None:
    """The first writable place, or None: the kernels are then compiled in each process."""
    places = [_PACKAGE / "__pycache__"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        places.insert(0, Path(chosen))
    with suppress(RuntimeError):
        places.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "stowplan")
    name = f"kernels-{_fingerprint()}"
    for place in places:
        with suppress(OSError):
            (place / name).mkdir(parents=True, exist_ok=True)
            if os.access(place / name, os.W_OK):
                return place / name
    return None


def _fingerprint() -> str:
    sources = [_PACKAGE / "compiled.py", _PACKAGE / "load.py"]
    sources += sorted([*_PACKAGE.glob("pricing/*.py"), *_PACKAGE.glob("heuristics/*.py")])
    if (numba := find_spec("numba")) and numba.origin:
        sources.append(Path(numba.origin))
    stamps = [(str(path), path.stat().st_mtime, path.stat().st_size) for path in sources]
    return hashlib.sha256(repr((sys.version, stamps)).encode()).hexdigest()[:16]
