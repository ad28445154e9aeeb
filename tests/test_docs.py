"""The examples in the README, the docs and the docstrings run, and the links lead somewhere."""

import doctest
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import pyncvreg as ncv

ROOT = Path(__file__).parent.parent
PAGES = {str(page.relative_to(ROOT)): page for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])}
REFERENCE = PAGES["docs/reference.md"].read_text(encoding="utf-8")


def examples(page):
    """Each is padded, so that a traceback gives its line on the page."""
    text = page.read_text(encoding="utf-8")
    blocks = re.finditer(r"(<!-- not run: .+ -->\n+)?```python\n((?s:.*?))```", text)
    return ["\n" * text.count("\n", 0, block.start(2)) + block[2] for block in blocks if not block[1]]


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if examples(page)])
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example in examples(PAGES[name]):
        exec(compile(example, PAGES[name], "exec"), namespace)
        plt.close("all")


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    page, broken = PAGES[name], []
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


@pytest.mark.parametrize("name", [name for name in ncv.__all__ if ">>>" in getattr(ncv, name).__doc__])
def test_docstring_examples_print_what_they_show(name):
    example = doctest.DocTestParser().get_doctest(getattr(ncv, name).__doc__, {}, name, None, None)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_reference_has_every_public_name():
    members = [name for kind in (ncv.Fit, ncv.SurvivalFit, ncv.CVFit) for name in (*vars(kind), *kind.__annotations__)]
    arguments = [name for each in (ncv.ncvreg, ncv.ncvsurv) for name in each.__wrapped__.__kwdefaults__]
    names = [*ncv.__all__, *members, *arguments, *ncv.cv_ncvsurv.__kwdefaults__]
    assert [name for name in names if name[0] != "_" and not re.search(f"`{name}[`(]", REFERENCE)] == []
