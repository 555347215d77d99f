"""A missing extra names the line that installs it. `.ci/check-install` runs such a line."""

import os
import shlex
import sys

import pytest

from uav_env.base.errors import MissingExtraError, require


def install_line():
    with pytest.raises(MissingExtraError, match="needs absent_module") as caught:
        require("absent_module", "rl")
    return shlex.split(str(caught.value).partition("Run: ")[2])


@pytest.mark.skipif(os.name != "posix", reason="reads the line as a POSIX shell does")
def test_the_line_installs_into_this_python(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/my envs/python")
    monkeypatch.setitem(sys.modules, "pip", pytest)
    assert install_line() == ["/my envs/python", "-m", "pip", "install", "uav-env[rl]"]
    monkeypatch.setitem(sys.modules, "pip", None)
    assert install_line() == ["uv", "pip", "install", "uav-env[rl]", "--python", "/my envs/python"]
