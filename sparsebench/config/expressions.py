"""What a solver's config may ask to be told: small arithmetic expressions over named facts."""

import ast
import math
import operator
from collections.abc import Callable
from functools import cache
from typing import Any

from sparsebench.util.messages import unknown

# These follow from A and y, so using one reveals nothing of the truth.
OBSERVABLE = ("m", "n", "L", "block_size", "lam_max", "y_norm")

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "min": min,
    "max": max,
    "round": round,
    "sqrt": math.sqrt,
    "log": math.log,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
}


@cache
def _parse(expression: str) -> ast.expr:
    try:
        return ast.parse(expression.strip(), mode="eval").body
    except SyntaxError:
        raise ValueError(f"{expression!r} is not an arithmetic expression") from None


def names_in(expression: str) -> set[str]:
    nodes = ast.walk(_parse(expression))
    return {node.id for node in nodes if isinstance(node, ast.Name)} - set(_FUNCTIONS)


def evaluate(expression: str, fact: Callable[[str], Any]) -> Any:
    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() | None as constant):
                return constant
            case ast.IfExp(test, body, orelse):
                return value(body if value(test) else orelse)
            case ast.Name(id=name):
                return fact(name)
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](value(operand))
            case ast.Call(func=ast.Name(id=name), args=args, keywords=[]):
                if name not in _FUNCTIONS:
                    raise ValueError(unknown("function", name, _FUNCTIONS))
                return _FUNCTIONS[name](*map(value, args))
        raise ValueError(f"{expression!r} may hold only numbers, names, + - * / // ** and if-else")

    try:
        return value(_parse(expression))
    except ArithmeticError as error:
        raise ValueError(f"cannot evaluate {expression!r}: {error}") from None
