"""The ```python blocks of each page run in order, in a folder that holds only meshes/."""

import re
import shutil
import textwrap

import pytest

from support import ROOT

BLOCK = re.compile(r"^( *)```python\b[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def blocks(text):
    """The code of a page, padded so that a traceback names the page's own lines."""
    return [
        "\n" * text.count("\n", 0, match.start(2)) + textwrap.dedent(match[2])
        for match in BLOCK.finditer(text)
    ]


PAGES = {
    str(path.relative_to(ROOT)): code
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if (code := blocks(path.read_text(encoding="utf-8")))
}


def test_blocks_are_found_and_fragments_are_not():
    page = "```py\nfragment\n```\n```python\na = 1\n```\n- item\n\n  ```python\n  b = 2\n  ```\n"
    assert blocks(page) == ["\n" * 4 + "a = 1\n", "\n" * 9 + "b = 2\n"]


@pytest.mark.parametrize("page", PAGES)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "meshes", tmp_path / "meshes")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for code in PAGES[page]:
        exec(compile(code, str(ROOT / page), "exec"), names)


def test_the_guide_reaches_a_field_in_fifteen_lines():
    first = PAGES["docs/guide.md"][0].strip()
    assert "plot_field" in first
    assert len(first.splitlines()) <= 15
