"""How much memory a piece of work may ask for."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from bayescens.support.errors import DataError

# Asking the system takes longer than most small pieces of work.
_ALWAYS_FREE = 50e6
_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


class _Accounts(NamedTuple):
    """Where a version of Linux's control groups keeps a group's memory."""

    controller: str
    limit: str
    usage: str
    cached_files: str
    """The line of memory.stat for files in the cache, which are used memory that can be had."""


_VERSIONS = (
    _Accounts("", "memory.max", "memory.current", "inactive_file"),
    _Accounts("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def free_bytes() -> float:
    """Give what the machine has free, or less if this process or its container has a limit."""
    free = [float(psutil.virtual_memory().available), *_free_in_groups()]
    process = psutil.Process()
    if hasattr(process, "rlimit"):
        limit, _ = process.rlimit(psutil.RLIMIT_AS)
        if limit != psutil.RLIM_INFINITY:
            free.append(limit - process.memory_info().vms)
    return max(min(free), 0.0)


def _free_in_groups() -> Iterator[float]:
    """Give the room in each control group that holds this process and has a limit."""
    lines = []
    with suppress(OSError):
        lines = [line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()]
    for accounts in _VERSIONS:
        places = [line[-1] for line in lines if accounts.controller in line[1].split(",")]
        # Inside a container the group's own folder is the root.
        group = Path(places[0].lstrip("/") if places else "")
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # no such group, or a limit of "max"
                yield _free_in(_GROUPS / accounts.controller / folder, accounts)


def _free_in(folder: Path, accounts: _Accounts) -> float:
    free = float((folder / accounts.limit).read_text())
    with suppress(OSError):
        free -= float((folder / accounts.usage).read_text())
        statistics = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
        free += float(statistics.get(accounts.cached_files, 0))
    return free


def require_memory(
    needed: float, what: str, remedy: str, error: type[ValueError] = DataError
) -> None:
    """Refuse work that needs more bytes than are free."""
    if needed > _ALWAYS_FREE and needed > (free := free_bytes()):
        raise error(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, but {free / 1e9:,.1f} GB is "
            f"free. {remedy}"
        )
