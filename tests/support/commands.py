"""Run the `vspsh` command, in this process or in its own."""

import subprocess
import sys

import pytest

from vspsh.cli.app import main


def vspsh(capsys, *arguments):
    """(exit code, standard output, standard error)"""
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code or 0, *capsys.readouterr()


def run(*arguments, **options):
    done = subprocess.run([*map(str, arguments)], capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def run_vspsh(*arguments, **options):
    return run(sys.executable, "-m", "vspsh", *arguments, **options)


def run_together(count, *arguments):
    """The exit codes of that many Pythons, started at once."""
    return [process.wait() for process in [subprocess.Popen([sys.executable, *arguments]) for _ in range(count)]]
