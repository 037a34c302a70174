"""The command in a process of its own."""

import contextlib
import os
import socket
import subprocess
import sys
import time


def command(*arguments):
    return [sys.executable, "-m", "dsched_jax", *map(str, arguments)]


@contextlib.contextmanager
def running(arguments, env=None, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(arguments, env=os.environ | (env or {}), **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def finish(arguments, env=None, **options):
    """The exit code, stdout and stderr."""
    with running(arguments, env, **options) as process:
        out, err = process.communicate(timeout=400)
        return process.returncode, out, err


def wait_until(condition, *processes):
    deadline = time.monotonic() + 300
    while not condition():
        for process in processes:
            assert process.poll() is None or condition(), process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.003)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def hostname_is_loopback():
    with contextlib.suppress(OSError):
        return socket.gethostbyname(socket.gethostname()).startswith("127.")
    return False
