"""Every example in the README and the manual runs.

The blocks of a page run from top to bottom, in one namespace and one empty folder:

- `python` and `pycon` blocks are executed, or checked as doctests if they contain `>>>`;
- in `sh` and `bash` blocks, the commands that begin with `chebrearr` are run;
- in `console` blocks, every command after `$ ` is run, and must print the lines that follow it.

In expected output, `...` stands for any text. A command must exit with status 0, or with N if it
ends in the comment `# exit N`. Other blocks, such as `text`, are not run.
"""

import doctest
import os
import re
import subprocess
import sysconfig
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
OURS = re.compile(r"(?:\.venv/bin/)?((?:python -m )?chebrearr\b.*)")
# Whether this notice appears depends on what ran before.
COMPILING = re.compile(r"^.*[Cc]ompiling.*\n", re.MULTILINE)


def run_command(command, expected=None):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        env={**os.environ, "PATH": path},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    status = re.search(r"# exit (\d+)", command)
    assert done.returncode == (int(status[1]) if status else 0), f"{command}\n{done.stdout}"
    if expected is not None:
        printed = COMPILING.sub("", done.stdout)
        assert doctest.OutputChecker().check_output(expected, printed, FLAGS), (
            f"{command}\nprinted:\n{printed}\nand not:\n{expected}"
        )


def run_python(code, namespace, name, line):
    if not re.search(r"^>>>", code, re.MULTILINE):
        exec(compile("\n" * line + code, name, "exec"), namespace)
        return
    test, report = doctest.DocTestParser().get_doctest(code, namespace, name, name, line), []
    runner = doctest.DocTestRunner(verbose=False, optionflags=FLAGS)
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)
    namespace.update(test.globs)


def run_page(text, name):
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        language, code = block[2], textwrap.dedent(block[3])
        commands = code.replace("\\\n", "")
        if language in ("python", "pycon"):
            run_python(code, namespace, name, text.count("\n", 0, block.start(3)))
        elif language in ("sh", "bash"):
            for ours in filter(None, map(OURS.match, commands.splitlines())):
                run_command(ours[1])
        elif language == "console":
            for entry in re.split(r"^\$ ", commands, flags=re.MULTILINE)[1:]:
                run_command(*entry.split("\n", 1))


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    try:
        run_page(page.read_text("utf-8"), str(page))
    finally:
        plt.close("all")


@pytest.mark.parametrize(
    "block",
    [
        "python\nassert two == 3",
        "pycon\n>>> two\n3",
        "sh\nchebrearr --no-such-flag",
        "console\n$ echo 2\n3",
        "console\n$ true  # exit 1",
    ],
)
def test_a_wrong_example_fails(block):
    with pytest.raises(AssertionError):
        run_page(f"```python\n>>> two = 2\n```\n\n```{block}\n```\n", "page")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
