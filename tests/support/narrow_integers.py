"""A copy of `geostats` that computes as numpy 1.x does on Windows, where the default integer has 32 bits.

Its source is rewritten as it is imported. Where Windows would wrap around without a word, it raises OverflowError.
"""

import ast
import importlib
import importlib.machinery
import operator
import sys
import types

import numpy as np

from support.data import ROOT

PACKAGE = "isarithm_int32"
LIMITS = np.iinfo(np.int32)
# These give `intp`, which has 64 bits on Windows too.
INDEXING = {
    *("argmax", "argmin", "argpartition", "argsort", "argwhere", "bincount", "count_nonzero", "digitize"),
    *("flatnonzero", "int64", "intp", "lexsort", "nonzero", "ravel_multi_index", "searchsorted", "unique"),
}
METHODS = {"astype", "cumprod", "cumsum", "permutation", "prod", "sum", "trace"}
OPERATORS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Pow: "pow", ast.LShift: "lshift"}


def _has_type(value, kind):
    return isinstance(value, (np.ndarray, np.generic)) and value.dtype == kind


def _is_wide(value):
    """Whether this argument asks for 64 bits on Windows too."""
    if isinstance(value, (list, tuple)):
        return any(map(_is_wide, value))
    return value is np.int64 or value is np.intp or _has_type(value, np.int64) or _has_type(value, np.uint32)


def _narrowed(exact):
    if np.size(exact) and not LIMITS.min <= np.min(exact) <= np.max(exact) <= LIMITS.max:
        raise OverflowError(f"{np.max(np.abs(exact)):,} does not fit the default integer")
    return exact.astype(np.int32)


def call(function, /, *arguments, **keywords):
    result, given = function(*arguments, **keywords), [*arguments, *keywords.values()]
    if not _has_type(result, np.int64):
        return result
    if function is np.empty or function is np.empty_like:
        result.fill(0)
    asks_for_default = any(argument is int for argument in given)
    is_default = not _is_wide([getattr(function, "__self__", None), *given])
    return _narrowed(result) if asks_for_default or is_default else result


def operate(name, left, right):
    operation = getattr(operator, name)
    if not (_has_type(left, np.int32) or _has_type(right, np.int32)):
        return operation(left, right)
    # A scalar that fits does not widen an array in numpy 1.x, whatever its type.
    sides = [int(side) if isinstance(side, np.int64) else side for side in (left, right)]
    sides = sides if np.ndim(left) or np.ndim(right) else [left, right]
    if all(_has_type(side, np.int32) or (isinstance(side, int) and abs(side) <= LIMITS.max) for side in sides):
        return _narrowed(operation(*(np.asarray(side, np.int64) for side in sides)))
    return operation(left, right)


def operate_in_place(name, left, right):
    if _has_type(left, np.int32):
        operate(name, left, right)
    return getattr(operator, f"i{name}")(left, right)


class _Rewriter(ast.NodeTransformer):
    def visit_Call(self, node):
        self.generic_visit(node)
        name = getattr(node.func, "attr", None)
        is_numpy = name and ast.unparse(node.func).startswith("np.") and name not in INDEXING
        if is_numpy or name in METHODS:
            return ast.copy_location(
                ast.Call(ast.Name("_call", ast.Load()), [node.func, *node.args], node.keywords), node
            )
        return node

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if type(node.op) not in OPERATORS:
            return node
        arguments = [ast.Constant(OPERATORS[type(node.op)]), node.left, node.right]
        return ast.copy_location(ast.Call(ast.Name("_operate", ast.Load()), arguments, []), node)

    def visit_AugAssign(self, node):
        self.generic_visit(node)
        if type(node.op) not in OPERATORS or not isinstance(node.target, ast.Name):
            return node
        arguments = [ast.Constant(OPERATORS[type(node.op)]), ast.Name(node.target.id, ast.Load()), node.value]
        result = ast.Call(ast.Name("_operate_in_place", ast.Load()), arguments, [])
        return ast.copy_location(ast.Assign([node.target], result), node)


def execute(source, path, namespace):
    namespace.update(_call=call, _operate=operate, _operate_in_place=operate_in_place)
    exec(compile(ast.fix_missing_locations(_Rewriter().visit(ast.parse(source))), path, "exec"), namespace)


class _Loader(importlib.machinery.SourceFileLoader):
    def exec_module(self, module):
        execute(self.get_data(self.path), self.path, module.__dict__)


class _Finder:
    @staticmethod
    def find_spec(name, path, target=None):
        spec = importlib.machinery.PathFinder.find_spec(name, path) if name.startswith(f"{PACKAGE}.") else None
        if spec is not None:
            spec.loader = _Loader(name, spec.origin)
        return spec


def narrow(module=""):
    """`geostats`, or a module of it such as ".sampling.nested"."""
    if PACKAGE not in sys.modules:
        sys.modules[PACKAGE] = types.ModuleType(PACKAGE)
        sys.modules[PACKAGE].__path__ = [str(ROOT)]
        sys.meta_path.insert(0, _Finder)
    return importlib.import_module(f"{PACKAGE}.geostats{module}")
