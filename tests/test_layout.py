"""What import-linter's layers leave open."""

import collections
import re
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

PACKAGE = Path(__file__).parents[1] / "pyncvreg"


def test_no_modules_import_each_other_in_a_circle_even_inside_functions():
    graph = grimp.build_graph("pyncvreg", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert set(TopologicalSorter(imports).static_order()) == graph.modules


def test_the_tests_folders_mirror_the_packages():
    def folders(root):
        return {file.parent.name.lstrip("_") for file in root.glob("*/*.py")}

    assert folders(Path(__file__).parent) == folders(PACKAGE)


def test_no_two_classes_share_a_name():
    source = "".join(file.read_text(encoding="utf-8") for file in PACKAGE.rglob("*.py"))
    counts = collections.Counter(re.findall(r"^class _?(\w+)", source, re.MULTILINE))
    assert [name for name, count in counts.items() if count > 1] == []


def test_the_guide_follows_a_fit_through_functions_that_exist():
    guide = PACKAGE.with_name("docs").joinpath("development.md").read_text(encoding="utf-8")
    steps = re.findall(r"^\| `(_\S+\.py)` \| `(\w+)` \|", guide, re.MULTILINE)
    assert len(steps) > 10
    for file, function in steps:
        assert f"def {function}(" in (PACKAGE / file).read_text(encoding="utf-8"), function
