"""Running flickergen as a user's shell would, for what only a process of its own can show."""

import contextlib
import resource
import signal
import subprocess
import sys


def start(*arguments, **options):
    """With SIGINT in its default state, which a test run in the background would not pass on."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    command = [sys.executable, "-m", "flickergen", *map(str, arguments)]
    return subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **options
    )


@contextlib.contextmanager
def disk_with_room_for(size):
    """Writes past this size of file fail in the kernel, as they do on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def quietly(*command, **options):
    """What a program prints, which must succeed without a warning."""
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout
