"""Code run in a fresh interpreter, where nothing is imported or compiled yet."""

import os
import subprocess
import sys
import textwrap


def run_python(code, cwd=None, **environment):
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | environment,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
