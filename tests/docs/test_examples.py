"""Every snippet of the README and the manual runs, and so does every example.

A page's blocks run in order, in an empty folder with a copy of examples/, and its Python blocks
share one namespace. On the line above a block, `<!-- test: skip, why -->` leaves it out, and
`<!-- test: ARGS -->` appends ARGS to each of its `uav-bench` commands.
"""

import ast
import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import nbformat
import pytest
from jupyter_client import KernelManager
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
QUICK_PAGES = {
    "environments.md",
    "spaces.md",
    "model.md",
    "maps.md",
    "files.md",
}  # the rest plan or train
BLOCK = re.compile(
    r"^(?: *<!-- test: (?P<note>[^\n]*?) -->\n)?"
    r" *```(?P<language>\w*)[^\n]*\n(?P<code>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)


def snippets(page):
    """(language, code, ARGS) of each block to run. Blank lines keep the page's line numbers."""
    text = page.read_text(encoding="utf-8")
    blocks = list(BLOCK.finditer(text))
    notes = [block["note"] for block in blocks if block["note"]]
    assert len(notes) == text.count("<!-- test:"), f"{page.name}: a note is not just above a block"
    assert "skip" not in notes, f"{page.name}: say why a block is skipped"
    for block in blocks:
        language, note = block["language"], block["note"] or ""
        assert language not in ("py", "bash", "shell"), f"{page.name}: use python or sh, to be run"
        if language in ("python", "sh") and not note.startswith("skip"):
            padding = "\n" * text.count("\n", 0, block.start("code"))
            yield language, padding + textwrap.dedent(block["code"]), note


def run_shell(code, arguments=""):
    if os.name != "posix":
        pytest.skip("the manual's commands are written for a POSIX shell")
    script = f'uav-bench() {{ command uav-bench "$@" {arguments}; }}; {code}'
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    shell = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert shell.returncode == 0, f"{code.strip()}\n{shell.stdout}\n{shell.stderr}"


def run_page(page):
    namespace = {"__name__": "__main__"}
    for language, code, arguments in snippets(page):
        if language == "python":
            exec(compile(code, page, "exec"), namespace)
        else:
            run_shell(code, arguments)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=() if page.name in QUICK_PAGES else pytest.mark.slow)
        for page in PAGES
        if any(snippets(page))
    ],
)
def test_page(page):
    run_page(page)


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert (
        float(re.search(r"(?:max-min rate|PPO): (\S+) (?:bit/s/Hz|s)", capsys.readouterr().out)[1])
        > 0
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["own_agent.py", "own_channel.py"])
def test_the_command_in_an_examples_docstring(name, folder):
    docstring = (folder / "examples" / name).read_text().split('"""')[1]
    run_shell(docstring[docstring.index("uav-bench") :])
    assert (folder / "results/results.csv").read_text().count("\n") == 3


@pytest.mark.parametrize(
    ("block", "error"),
    [
        ("```python\nassert known == 2\n```", AssertionError),
        ("  ```python\n  1 / (known - 1)\n  ```", ZeroDivisionError),
        ("```sh\nfalse\ntrue\n```", AssertionError),
        ("<!-- test: skip, why -->\n\n```sh\ntrue\n```", AssertionError),
    ],
)
def test_a_broken_page_fails(block, error, folder):
    page = folder / "page.md"
    sound = "```python\nknown = 1\n```\n<!-- test: skip, it fails -->\n```sh\nfalse\n```\n"
    page.write_text(sound)
    run_page(page)
    page.write_text(sound + block)
    with pytest.raises(error):
        run_page(page)


def run_notebook(book):
    """The outputs of each code cell, from a kernel of this very Python."""
    manager = KernelManager()
    manager.kernel_spec.argv[0] = sys.executable
    NotebookClient(book, km=manager, timeout=1200).execute(cleanup_kc=True)
    return [cell.outputs for cell in book.cells if cell.cell_type == "code"]


def printed(outputs):
    return "".join(output.get("text", "") for output in outputs)


@pytest.mark.slow
def test_the_notebook_shows_its_own_class_beside_the_optimisers_and_resumes():
    text, layouts = Path("examples/compare.ipynb").read_text(), 8
    _, shown, loaded = run_notebook(nbformat.reads(text, 4))
    page = shown[-1].data["text/html"]
    assert "<th>mine</th><th>joint</th><th>bcd</th>" in page
    assert "data:image/png;base64,iVBOR" in page
    assert f"flown {9 * layouts} of {9 * layouts}" in printed(shown)
    rates = {row[:2]: row[2] for row in ast.literal_eval(loaded[-1].data["text/plain"])}
    assert all(0 < rates[period, "mine"] < rates[period, "joint"] for period in (30, 60, 90))

    text = text.replace("sweep=sweep,", "sweep=sweep, resume=True,")
    _, again, _ = run_notebook(nbformat.reads(text, 4))  # in another kernel
    assert f"{9 * layouts} of {9 * layouts} runs are already in" in printed(again)


def test_the_table_of_keys_is_that_of_their_declarations():
    table = runpy.run_path(str(ROOT / "docs/tools/keys_table.py"))
    assert table["PAGE"].read_text(encoding="utf-8") == table["page"](), "run: make docs"


def test_every_source_file_that_the_manual_names_exists():
    text = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    packages = "uav_env|baselines|agents|uav_bench|tests"
    paths = set(re.findall(rf"`((?:{packages})/[\w/.]*)`", text))
    assert len(paths) > 10 and not {path for path in paths if not (ROOT / path).exists()}
