"""All that differs between operating systems.

Linux has a path of its own. The portable path, for macOS and Windows, follows their
documentation; TILERENDER_PORTABLE=1 takes it on Linux too.
"""

import math
import mmap
import os
import select
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

if sys.platform == "win32":
    import _winapi
    import msvcrt
else:
    import fcntl

_LINUX = sys.platform == "linux" and os.environ.get("TILERENDER_PORTABLE", "0") == "0"
_CRASH_SIGNALS = ("SIGSEGV", "SIGILL", "SIGBUS", "SIGFPE", "SIGABRT", "SIGTRAP")
_WINDOWS_EXCEPTIONS = 0xC0000000  # Exit codes from here up are unhandled hardware exceptions.
_ZEROS_AT_ONCE = 1 << 20


def usable_cores() -> int:
    """Count the CPUs that this process may use, by its affinity and its container's quota."""
    allowed = len(os.sched_getaffinity(0)) if _LINUX else os.cpu_count() or 1
    return max(1, math.ceil(min([allowed, *_cpu_quotas()])))


def _cgroups(controller: str) -> list[Path]:
    """This process's control groups and their ancestors, in version 2's tree and version 1's."""
    folders = []
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                root, own = Path("/sys/fs/cgroup", controllers), Path(path.lstrip("/"))
                folders += [root / level for level in (own, *own.parents)]
    return folders


def _cpu_quotas() -> list[float]:
    quotas = []
    for folder in _cgroups("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = (int(w) for f in files for w in (folder / f).read_text().split())
                if quota > 0:
                    quotas.append(quota / period)
    return quotas


def available_memory() -> int:
    """Return the bytes that can still be taken, without the kernel killing someone for them."""
    amounts = [psutil.virtual_memory().available + psutil.swap_memory().free]
    for folder in _cgroups("memory"):
        with suppress(OSError, ValueError, KeyError):
            usage = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
            held = int(usage.get("anon") or usage["total_rss"]) + int(usage["shmem"])
            limit = folder / ("memory.max" if "anon" in usage else "memory.limit_in_bytes")
            amounts.append(int(limit.read_text()) - held)
    return min(amounts)


def cache_folders() -> list[Path]:
    """Return the user's cache folder, and one in the temporary folder for read-only homes."""
    if sys.platform == "win32":
        return [Path(os.environ.get("LOCALAPPDATA") or tempfile.gettempdir()) / "tilerender"]
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    home = Path(os.path.expanduser(os.environ.get("XDG_CACHE_HOME") or usual))
    folders = [home / "tilerender"] if home.is_absolute() else []
    with suppress(OSError):
        spare = Path(tempfile.gettempdir()) / f"tilerender-{os.getuid()}"
        if not (folders and _can_write(folders[0])) and _claim_privately(spare):
            folders.append(spare)
    return folders


def _can_write(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return os.access(folder, os.W_OK)


def _claim_privately(folder: Path) -> bool:
    """Code is run from the cache, so nobody else may be able to write there."""
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    return status.st_uid == os.getuid() and not status.st_mode & 0o022


def create_memory() -> int:
    """Return the descriptor of an empty file with no name, which ends with its last user.

    Neither kind lies in /dev/shm, so its size does not matter and nothing can be left there.
    """
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass  # A standard stream was closed, and whatever is printed would land in the file.
    os.close(spare)
    if _LINUX:
        with suppress(OSError, AttributeError):
            return os.memfd_create("tilerender")
    with tempfile.TemporaryFile(prefix="tilerender-") as file:
        return os.dup(file.fileno())


def map_memory(descriptor: int, size: int) -> mmap.mmap:
    """Map `size` bytes, lengthening the file with a hole if need be."""
    if sys.platform != "win32" and os.fstat(descriptor).st_size < size:
        os.ftruncate(descriptor, size)  # Windows refuses this once mapped, but mmap does it there.
    return mmap.mmap(descriptor, size)


def commit_memory(descriptor: int, start: int, size: int) -> None:
    """Back an unused range now, so that a shortage is an OSError here and not SIGBUS later."""
    if _LINUX:
        os.posix_fallocate(descriptor, start, size)
    elif sys.platform != "win32":
        for done in range(0, size, _ZEROS_AT_ONCE):
            os.pwrite(descriptor, bytes(min(_ZEROS_AT_ONCE, size - done)), start + done)


def release_memory(mapping: mmap.mmap, start: int, size: int) -> None:
    """Give whole pages back to the system, where it can take them before the file ends."""
    if _LINUX and size > 0:
        with suppress(OSError):
            mapping.madvise(mmap.MADV_REMOVE, start, size)


def retire_mapping(mapping: mmap.mmap) -> None:
    """Stop a superseded mapping's pages from counting twice as resident; it stays usable."""
    if _LINUX:
        mapping.madvise(mmap.MADV_DONTNEED)


def start_python(
    module: str, arguments: Sequence[str], settings: Mapping[str, str], **options: Any
) -> "subprocess.Popen[bytes]":
    """Start `python -m module` with this process's import path, out of reach of Ctrl-C."""
    if not sys.executable or getattr(sys, "frozen", False):
        raise OSError("there is no Python interpreter to start")
    root, path = str(Path(__file__).parent.parent), [str(entry) for entry in sys.path if entry]
    path = path if root in path else [root, *path]  # It may have come from the working folder.
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(path), "OPENBLAS_NUM_THREADS": "1"}
    environment |= settings
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    else:
        options["process_group"] = 0  # The system ends a stopped one, too, once it is orphaned.
    options = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL) | options
    command = [sys.executable, "-P", "-m", module, *arguments]
    return subprocess.Popen(command, env=environment, **options)


def bequeath(descriptor: int) -> tuple[int, dict[str, Any]]:
    """Return the token by which a child can `inherit` a file, and the options to start it with."""
    if sys.platform == "win32":
        handle = msvcrt.get_osfhandle(descriptor)
        os.set_handle_inheritable(handle, True)
        startup = subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})
        return handle, {"startupinfo": startup}
    return descriptor, {"pass_fds": [descriptor]}


def inherit(token: int) -> int:
    if sys.platform == "win32":
        return msvcrt.open_osfhandle(token, os.O_RDWR)
    return token


def exit_code(process: "subprocess.Popen[bytes]") -> int | None:
    """As `poll`, which outside Windows has a lock that Ctrl-C can leave held for good."""
    if sys.platform == "win32":
        return process.poll()
    if process.returncode is None:
        try:
            ended, status = os.waitpid(process.pid, os.WNOHANG)
        except ChildProcessError:
            ended, status = process.pid, 0
        if ended:
            process.returncode = os.waitstatus_to_exitcode(status)
    return process.returncode


def wait_for_hang_up(pipe: int) -> None:
    """Return once nobody can write to the pipe any more. Nothing is read from it."""
    if sys.platform == "win32":
        with suppress(OSError):
            while _winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe)):
                time.sleep(0.5)
    else:
        watcher = select.poll()
        watcher.register(pipe, select.POLLHUP)
        watcher.poll()


def try_lock(descriptor: int) -> bool:
    """Lock a file until it is closed, unless another process has. Forks do not inherit this."""
    try:
        if sys.platform == "win32":
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def is_stopped(pid: int) -> bool:
    with suppress(psutil.Error):
        return psutil.Process(pid).status() in (psutil.STATUS_STOPPED, psutil.STATUS_TRACING_STOP)
    return False


def crash_name(code: int) -> str | None:
    """Name the fault, if a process with this exit code died of its own instructions."""
    for name in _CRASH_SIGNALS:
        if -code == getattr(signal, name, None):
            return name
    return f"exception {code:#x}" if code >= _WINDOWS_EXCEPTIONS else None


def yield_core() -> None:
    if sys.platform == "win32":
        time.sleep(0)
    else:
        os.sched_yield()


def at_fork(**handlers: Callable[[], None]) -> None:
    if sys.platform != "win32":
        os.register_at_fork(**handlers)
