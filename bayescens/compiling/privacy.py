"""Keeping the cache of libraries to its user. Whoever can write a library can run code as them.

Windows has no such modes, and there a user's folders are private already.
"""

import os
import stat
from pathlib import Path

OWNER_ONLY = 0o700
_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH


def make_private(folder: Path, libraries: str) -> None:
    """Make the folder, or close it to other users. Raise `OSError` if it belongs to one of them.

    If they could write to it, the files that match `libraries` are deleted.
    """
    folder.mkdir(OWNER_ONLY, parents=True, exist_ok=True)
    if os.name == "nt":
        return
    status = folder.stat()
    if {status.st_uid, folder.lstat().st_uid} != {os.geteuid()}:
        raise PermissionError("it belongs to another user")
    if stat.S_IMODE(status.st_mode) != OWNER_ONLY:
        try:
            folder.chmod(OWNER_ONLY)
        except OSError:
            if not status.st_mode & _OTHERS_WRITE:
                return  # a cache on a read-only disk can still be read
            raise
    if folder.stat().st_mode & _OTHERS_WRITE:
        raise PermissionError("its file system lets other users write to it")
    if status.st_mode & _OTHERS_WRITE:
        for path in folder.glob(libraries):
            if not path.is_dir():
                path.unlink(missing_ok=True)


def is_only_ours(library: Path) -> bool:
    """Tell whether it is a plain file that no other user owns or can write."""
    status = library.lstat()
    return stat.S_ISREG(status.st_mode) and (
        os.name == "nt" or (status.st_uid == os.geteuid() and not status.st_mode & _OTHERS_WRITE)
    )
