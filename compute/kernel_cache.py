"""Gives numba a folder for compiled kernels where it would find none, and refuse to import them.

That is so in a container or on a cluster, where both the package and the home folder are read-only.
"""

import os
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def ensure_kernel_cache() -> None:
    """Point numba at a temporary folder if none of the three that it tries can be written."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if (chosen and _writable(Path(chosen))) or _writable(Path(__file__).parent / "__pycache__"):
        return
    from platformdirs import user_cache_path

    if _writable(user_cache_path("numba", appauthor=False)):
        return
    os.environ["NUMBA_CACHE_DIR"] = str(_private_folder())
    if config := sys.modules.get("numba.core.config"):
        config.reload_config()


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _private_folder() -> Path:
    """Reuse one folder per user, unless others could put code into it for numba to load."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"boldscope-kernels-{os.getuid()}"
        with suppress(FileExistsError):
            folder.mkdir(mode=0o700)
        found = folder.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o22:
            return folder
    return Path(tempfile.mkdtemp(prefix="boldscope-kernels-"))
