"""What import-linter's layers leave open."""

from graphlib import TopologicalSorter
from pathlib import Path

import grimp

import pyncvreg


def test_no_modules_import_each_other_in_a_circle_even_inside_functions():
    graph = grimp.build_graph("pyncvreg", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert set(TopologicalSorter(imports).static_order()) == graph.modules


def test_the_tests_folders_mirror_the_packages():
    def folders(root):
        return {file.parent.name.lstrip("_") for file in root.glob("*/*.py")}

    assert folders(Path(__file__).parent) == folders(Path(pyncvreg.__file__).parent)
