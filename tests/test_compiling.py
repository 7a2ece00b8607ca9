"""`marstates --compile` leaves no kernel for a later run to compile."""

import ast
import importlib
import inspect
import pkgutil
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import marstates_nb
from marstates_nb.app.compiling import compile_all
from marstates_nb.runtime.jit import Kernel

COMPILED = {"kernel", "compact_kernel", "inlined"}


def names_in_plain_functions(module):
    return {
        node.id
        for function in ast.walk(ast.parse(inspect.getsource(module)))
        if isinstance(function, ast.FunctionDef)
        and not COMPILED & {*map(ast.unparse, function.decorator_list)}
        for node in ast.walk(function)
        if isinstance(node, ast.Name)
    }


def readiness_after_compiling():
    "Whether each kernel that Python calls has been compiled."
    compile_all(1)
    found = pkgutil.walk_packages(marstates_nb.__path__, "marstates_nb.")
    modules = [importlib.import_module(each.name) for each in found if not each.ispkg]
    return {
        name: bool(vars(module)[name].signatures)
        for module in modules
        for name in names_in_plain_functions(module)
        if isinstance(vars(module).get(name), Kernel)
    }


def test_every_kernel_that_python_calls_is_compiled_ahead_of_time():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        ready = pool.submit(readiness_after_compiling).result()
    assert ready["compiled_cycles"] and ready["seasonal_gain"]
    assert [name for name in ready if not ready[name]] == []
