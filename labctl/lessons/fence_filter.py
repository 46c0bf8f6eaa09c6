"""The system calls that a fenced program may not make, compiled by libseccomp."""

import ctypes
import errno
import mmap
from pathlib import Path

from labctl.backends.mininet import linux

ALLOW, FAIL, MASKED_EQUAL = 0x7FFF_0000, 0x0005_0000, 7
AF_VSOCK, SHARED_MEMORY = 40, mmap.MAP_SHARED | mmap.MAP_ANONYMOUS
REFUSED = (
    # The user's keys, such as a Kerberos ticket, are in no namespace.
    *("keyctl", "add_key", "request_key"),
    # Memory that no process is charged for.
    *("memfd_create", "memfd_secret", "shmget", "msgget", "semget", "mq_open"),
    # Their arguments are out of a filter's sight. The C library falls back to clone.
    *("clone3", "io_uring_setup"),
)
# A call, the number of an argument, a mask, and what that argument may not be under the mask.
REFUSED_WITH = (
    # In a user namespace it could mount more space.
    ("unshare", 0, linux.NEW_USER, linux.NEW_USER),
    ("clone", 0, linux.NEW_USER, linux.NEW_USER),
    ("mmap", 3, SHARED_MEMORY, SHARED_MEMORY),
    # It leads to a virtual machine's host from any network namespace.
    ("socket", 0, 0xFFFF_FFFF, AF_VSOCK),
)


class Comparison(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_uint),
        ("operator", ctypes.c_int),
        ("mask", ctypes.c_uint64),
        ("value", ctypes.c_uint64),
    )


def write_filter(path: Path) -> None:
    library = ctypes.CDLL("libseccomp.so.2")
    library.seccomp_init.restype = ctypes.c_void_p
    context = ctypes.c_void_p(library.seccomp_init(ALLOW))

    def refuse(call: str, code: int, *comparisons: Comparison) -> None:
        number = library.seccomp_syscall_resolve_name(call.encode())
        array = (Comparison * len(comparisons))(*comparisons)
        if library.seccomp_rule_add_array(context, FAIL | code, number, len(array), array):
            raise OSError(f"libseccomp cannot refuse {call}. Install a newer one.")

    for call in REFUSED:
        refuse(call, errno.ENOSYS)
    for call, argument, mask, value in REFUSED_WITH:
        refuse(call, errno.EPERM, Comparison(argument, MASKED_EQUAL, mask, value))
    with path.open("wb") as file:
        if library.seccomp_export_bpf(context, file.fileno()):
            raise OSError(f"libseccomp cannot write {path}.")
