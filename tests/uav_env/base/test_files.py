"""A write that fails leaves the earlier file whole, and says why."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from uav_env import InputError, Scenario
from uav_env.base.files import check_writable, replacing, write_text

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits, users and links")


@pytest.fixture
def earlier(tmp_path):
    """A file that must be whole, and alone in its folder, after the test."""
    (path := tmp_path / "site.json").write_text("earlier")
    yield path
    assert path.read_text() == "earlier"
    assert list(tmp_path.iterdir()) == [path]


@contextlib.contextmanager
def room_for(size):
    """As on a full disk, the system fails each write past `size` bytes."""
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@posix
def test_a_full_disk(earlier):
    with (
        pytest.raises(InputError, match=r"cannot write .*site\.json: File too large"),
        room_for(50),
    ):
        Scenario(users_m=[[0, 0]]).save(earlier)


@posix
def test_a_full_disk_is_found_beforehand(earlier):
    with pytest.raises(InputError, match="cannot write"), room_for(0):
        check_writable(earlier)


def test_ctrl_c(earlier):
    with pytest.raises(KeyboardInterrupt), replacing(earlier) as draft:
        draft.write_text("half")
        signal.default_int_handler(signal.SIGINT, None)


def test_a_process_that_dies_while_writing(tmp_path):
    (path := tmp_path / "plan.json").write_text("earlier")
    code = (
        "import os, sys; from uav_env.base.files import replacing\n"
        "with replacing(sys.argv[1]) as draft: draft.write_text('half'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", code, path], check=False).returncode == 9
    assert path.read_text() == "earlier"


@posix
def test_a_folder_that_cannot_be_written():
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "plan.json").write_text("earlier")
        path.parent.chmod(0o555)
        user = os.geteuid()
        os.seteuid(user or 65534)  # root may write anywhere
        try:
            for attempt in (check_writable, lambda path: write_text(path, "new")):
                with pytest.raises(InputError, match=r"plan\.json: Permission denied"):
                    attempt(path)
        finally:
            os.seteuid(user)
        assert path.read_text() == "earlier"


def test_unusable_paths_are_found_beforehand(earlier):
    for path, folder, cause in (
        (earlier.parent, False, "not a file"),
        (earlier, True, "not a folder"),
        (earlier / "below.json", False, "cannot write"),
        (earlier.parent / ("long" * 100), False, "cannot write"),
        (earlier.parent / "new" / ("long" * 100), False, "cannot write"),
        (earlier / "below", True, "cannot write"),
    ):
        with pytest.raises(InputError, match=cause):
            check_writable(path, folder=folder)
    check_writable(earlier)
    check_writable(earlier.parent / "new/deeper", folder=True)


@posix
def test_only_a_file_is_replaced_and_it_keeps_its_mode(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="pipe: it is not a file"):
        write_text(tmp_path / "pipe", "new")
    (path := tmp_path / "private.json").touch(0o600)
    write_text(path, "new")
    assert path.stat().st_mode & 0o777 == 0o600


@posix
def test_a_link_is_written_through(tmp_path):
    (link := tmp_path / "latest.json").symlink_to(tmp_path / "run/plan.json")
    write_text(link, "new")
    assert link.is_symlink()
    assert (tmp_path / "run/plan.json").read_text() == "new"
