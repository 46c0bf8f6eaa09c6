"""Takes from each Python process that has this folder on its path what other systems lack.

Text files get the defaults of Windows too: its code page, and its line endings.
"""

import asyncio  # noqa: F401
import builtins
import io
import os
import select
import shutil  # noqa: F401
import signal
import socket
import subprocess  # noqa: F401
import sys
import sysconfig

# The standard library looks at the platform too, and must see the real one.
sysconfig.get_config_vars()
sys.platform = "elsewhere"

for name in "fcntl resource pwd grp termios tty pty readline ctypes mininet os_ken vici".split():  # noqa: SIM905
    sys.modules[name] = None
for module, names in (
    (os, "fork geteuid getuid pidfd_open O_DIRECTORY O_NONBLOCK O_NOFOLLOW O_PATH"),
    (os, "killpg setsid getpgid chown mkfifo nice uname statvfs sched_getaffinity getloadavg"),
    (select, "epoll poll"),
    (signal, "SIGALRM SIGCHLD SIGHUP SIGKILL SIGPIPE SIGQUIT SIGRTMIN SIGUSR1"),
    (signal, "alarm setitimer pthread_kill pthread_sigmask"),
    (socket, "AF_PACKET AF_UNIX AF_NETLINK PACKET_HOST"),
):
    for name in names.split():
        delattr(module, name)


def open_as_windows(
    file, mode="r", buffering=-1, encoding=None, errors=None, newline=None, *a, **k
):
    if "b" not in mode:
        if encoding in (None, "locale"):
            encoding = "utf-8" if os.environ.get("PYTHONUTF8") == "1" else "cp1252"
        if newline is None and "r" not in mode:
            newline = "\r\n"
    return real_open(file, mode, buffering, encoding, errors, newline, *a, **k)


# Python 3.10's pathlib keeps `io.open` in a class, where a plain function would become a method.
real_open, builtins.open, io.open = open, open_as_windows, staticmethod(open_as_windows)
