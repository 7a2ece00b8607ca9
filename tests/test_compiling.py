"""`marstates --compile` leaves no kernel for a later run to compile."""

import ast
import importlib
import inspect
import pkgutil
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numba
import pytest

import marstates_nb
from marstates_nb.runtime.jit import COMPILERS, Kernel, labels, with_faster_compiler
from marstates_nb.ui.compiling import compile_all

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


def tuple_classes(kind):
    "The named tuples within one of numba's types."
    if isinstance(kind, numba.types.BaseNamedTuple):
        yield kind.instance_class
    if isinstance(kind, numba.types.BaseTuple | tuple):
        for part in kind:
            yield from tuple_classes(part)


def unseen_tuples(kernel):
    "The named tuples that `kernel` was given, whose fields its fingerprint leaves out."
    given, seen = tuple_classes(tuple(kernel.compiled().entry.signatures)), "".join(labels(kernel, []))
    return [each.__name__ for each in given if repr(each._fields) not in seen]


def state_after_compiling():
    "For each kernel that Python calls, whether it is compiled and its unseen tuples; and the compiler in use."
    compile_all(1)
    found = pkgutil.walk_packages(marstates_nb.__path__, "marstates_nb.")
    modules = [importlib.import_module(each.name) for each in found if not each.ispkg]
    kernels = {
        name: vars(module)[name]
        for module in modules
        for name in names_in_plain_functions(module)
        if isinstance(vars(module).get(name), Kernel)
    }
    ready = {name: bool(each.compiled().entry.signatures) for name, each in kernels.items()}
    return ready, {name: unseen_tuples(each) for name, each in kernels.items()}, COMPILERS[0]


@pytest.fixture(scope="module")
def state():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(state_after_compiling).result()


def test_every_kernel_that_python_calls_is_compiled_ahead_of_time(state):
    ready, _, _ = state
    assert {"compiled_cycles", "seasonal_gain"} <= set(ready)
    assert [name for name in ready if not ready[name]] == []


def test_annotations_tell_the_fingerprint_of_every_named_tuple_that_a_kernel_is_given(state):
    _, unseen, _ = state
    assert {name: classes for name, classes in unseen.items() if classes} == {}


def test_the_faster_compiler_takes_every_kernel(state):
    _, _, compiler = state
    assert compiler is with_faster_compiler
