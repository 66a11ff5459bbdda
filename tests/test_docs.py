"""The examples in the README and the docs run, and their links lead somewhere."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from wmf import cli

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_command(line, monkeypatch):
    words, _, output = line.partition(" > ")
    monkeypatch.setattr(sys, "argv", shlex.split(words, comments=True))
    with monkeypatch.context() as patch, Path(output or "printed.txt").open("w", encoding="utf-8") as printed:
        patch.setattr(sys, "stdout", printed)
        with pytest.raises(SystemExit) as ended:
            cli.main()
    assert ended.value.code == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    """A YAML or Python block that starts with `# name.ext` is that file. Other Python and `wmf` lines are run."""
    for folder in "instances", "constraints", "models":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, text in FENCED.findall(page.read_text(encoding="utf-8")):
        if file := re.match(r"# ([\w.-]+\.(?:yaml|py))\n", text):
            Path(file[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language in ("console", "sh"):
            for line in re.findall(r"^wmf .*", text, re.MULTILINE):
                run_command(line, monkeypatch)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"\$[^$]*\$", "", FENCED.sub("", page.read_text(encoding="utf-8")))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], anchor


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8") for page in PAGES[1:])
