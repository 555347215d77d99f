"""An object reaches another process as it is in memory, and not as its files are on disk."""

import importlib
import subprocess
import sys
from pathlib import Path

import pytest

from baselines import kmeans
from uav_bench.competitors.objects import Packed
from uav_env import InputError

FILES = {
    "probed": """
import functools, threading
import probed_helper

SETTING, CACHED, NAMED, UNUSED_LOCK = 1, 1, [1], threading.Lock()

@functools.cache
def cached():
    return CACHED

class Probe:
    attribute = 1
    def method(self):
        return 1
    def __call__(self):
        import probed_late
        probed_helper.STATE = 5  # which the helper's own function must see
        return [SETTING, self.attribute, self.method(), cached(), globals()["NAM" + "ED"][0],
                probed_helper.SETTING, probed_late.SETTING, probed_helper.state()]

def locked():
    with UNUSED_LOCK:
        pass
""",
    "probed_helper": "SETTING, STATE = 1, 0\ndef state(): return STATE",
    "probed_late": "SETTING = 1",
}


@pytest.fixture
def modules(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for name, text in FILES.items():
        Path(f"{name}.py").write_text(text)
    yield [importlib.import_module(name) for name in FILES]
    for name in FILES:
        del sys.modules[name]


def elsewhere(thing, expression):
    """What another process prints of its copy, `it`."""
    script = (
        "import sys; from uav_bench.competitors.packing import unpacked; "
        f"it = unpacked(sys.stdin.buffer.read()); print({expression})"
    )
    content = Packed.of(thing).content
    return subprocess.check_output([sys.executable, "-c", script], input=content).decode().strip()


def test_patches_to_a_users_modules_go_along_and_edits_on_disk_do_not(modules):
    probed, helper, late = modules
    probed.SETTING, probed.Probe.attribute, probed.Probe.method = 2, 3, lambda self: 4
    probed.CACHED, probed.NAMED, helper.SETTING, late.SETTING = 6, [7], 8, 9
    Path("probed_helper.py").write_text("def state(): return 'edited'")
    assert elsewhere(probed.Probe(), "it()") == "[2, 3, 4, 6, 7, 8, 9, 5]"


def test_patches_to_an_installed_agent_go_along(monkeypatch):
    monkeypatch.setattr(kmeans, "TRIES", 3)
    monkeypatch.setattr(kmeans.KMeans, "act", lambda self: "patched")
    shown = elsewhere(kmeans.KMeans(), "it.act(), sys.modules['baselines.kmeans'].TRIES")
    assert shown == "patched 3"


def test_what_is_used_and_cannot_be_sent_is_refused(modules):
    with pytest.raises(InputError, match=r"locked cannot be sent.*module:object"):
        Packed.of(modules[0].locked)
