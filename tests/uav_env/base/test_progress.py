"""A user who waits at a terminal is told why. A pipe is told nothing."""

import os
import subprocess
import sys

import pytest

KERNEL = "from uav_env.base.plane import length; length(3j)"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_first_compilation_says_so_once_in_a_terminal_only(tmp_path):
    def told(cache, in_terminal):
        reader, writer = os.openpty() if in_terminal else os.pipe()
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache)}
        code = f"{KERNEL}; import sys; print('end', file=sys.stderr)"
        subprocess.run([sys.executable, "-c", code], stderr=writer, env=env, check=True)
        text = ""
        while "end" not in text:
            text += os.read(reader, 4096).decode()
        os.close(reader), os.close(writer)
        return text.count("compiling for the first use")

    assert [told("one", True), told("one", True), told("other", False)] == [1, 0, 0]
