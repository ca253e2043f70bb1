"""The map in docs/code.md is true."""

import ast
import inspect
import re

from support import ROOT

import hml_reference
import hml_tools

LAYERS = ["cli workbook", "report plots", "analysis", "reading"]  # then the rest


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_run_one_way():
    def layer(room):
        return next((i for i, rooms in enumerate(LAYERS) if room in rooms.split()), len(LAYERS))

    for path in (ROOT / "hml_tools").rglob("*.py"):
        room = path.relative_to(ROOT / "hml_tools").parts[0].removesuffix(".py")
        for other in (
            name.split(".")[1] for name in imports(path) if name.startswith("hml_tools.")
        ):
            assert room == "__main__" or layer(other) >= layer(room), f"{path} imports {other}"
            assert other != "reading" or room in ("cli", "reading"), f"{path} reads files"


def test_the_tools_import_only_what_the_module_declares():
    sources = (ROOT / "hml_tools").rglob("*.py")
    names = {name for path in sources for name in imports(path)}
    taken = {name.split(".")[1] for name in names if name.startswith("hml_reference.")}
    assert taken <= {*hml_reference.__all__, *hml_reference.SHARED_WITH_TOOLS, "__version__"}


def test_the_module_opens_with_the_papers_method():
    module = ast.parse((ROOT / "hml_reference.py").read_text(encoding="utf-8"))
    code = [node for node in module.body[1:] if not isinstance(node, ast.Import | ast.ImportFrom)]
    assert [node.name for node in code[:4]] == ["A_n", "A_matrix", "L", "paper_estimate"]


def test_each_public_function_of_the_module_has_a_line_for_each_parameter():
    functions = [getattr(hml_reference, name) for name in hml_reference.__all__]
    for function in filter(inspect.isfunction, functions):
        heads = re.findall(r"^(\w+(?:, \w+)?)  ", inspect.getdoc(function), re.MULTILINE)
        assert ", ".join(heads) == ", ".join(inspect.signature(function).parameters)


def test_the_version_is_stated_once_and_in_the_module():
    sources = [ROOT / "hml_reference.py", ROOT / "pyproject.toml", *ROOT.glob("hml_tools/**/*.py")]
    version = f'"{hml_reference.__version__}"'
    assert [path.name for path in sources if version in path.read_text("utf-8")] == [
        "hml_reference.py"
    ]
    assert hml_tools.__version__ == hml_reference.__version__
