"""The formulas of a book: exact arithmetic and comparisons over named values, and nothing else."""

import ast
from collections.abc import Callable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from functools import lru_cache
from typing import Any

from gridbill.errors import Unbillable

Values = Mapping[str, Decimal | bool | str]

MAX_LENGTH = 1000

_TOO_MUCH = Decimal(10**12)  # times a rate, it could pass the 28 digits that a Decimal holds exactly
_FUNCTIONS: dict[str, Callable[..., Decimal]] = {
    "max": max,
    "min": min,
    "sqrt": Decimal.sqrt,
    "ceil": lambda value: value.to_integral_value(ROUND_CEILING),
    "floor": lambda value: value.to_integral_value(ROUND_FLOOR),
}
_SYNTAX = (
    *(ast.Expression, ast.Name, ast.Load, ast.Constant, ast.Call, ast.IfExp, ast.Tuple),
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.UnaryOp, ast.USub, ast.Not, ast.BoolOp, ast.And, ast.Or),
    *(ast.Compare, ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.In, ast.NotIn),
)


class MissingValue(Unbillable):
    """A formula reached a name that has no value."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} is needed")
        self.name = name


class Formula:
    """A checked, compiled formula. `and`, `or` and `if` stop early, so a name matters only where it is reached."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise ValueError(f"a formula may be {MAX_LENGTH} characters long at most")
        self.text = " ".join(text.split())
        try:
            tree = ast.parse(self.text, mode="eval")
        except (SyntaxError, RecursionError, MemoryError):
            raise ValueError(f"cannot read the formula {self.text!r}") from None
        exact = _ExactNumbers(self.text)
        self._code = compile(ast.fix_missing_locations(exact.visit(tree)), "<formula>", "eval")
        self._globals: dict[str, Any] = {"__builtins__": {}, **_FUNCTIONS, **exact.numbers}
        self.names = frozenset(exact.names)
        self.ordered_names = tuple(sorted(exact.names))

    def holds(self, values: Values) -> bool:
        """Say whether a condition is true."""
        return bool(self._evaluate(values))

    def number(self, values: Values) -> Decimal:
        """Work out a quantity or an amount."""
        result = self._evaluate(values)
        if isinstance(result, int):
            result = Decimal(result)
        if not isinstance(result, Decimal):
            raise Unbillable(f"the formula {self.text!r} does not give a number")
        if abs(result) >= _TOO_MUCH:
            raise Unbillable(f"the formula {self.text!r} comes to too much; check its figures and terms")
        return result

    def _evaluate(self, values: Values) -> object:
        try:
            return eval(self._code, self._globals, values)  # only the syntax in _SYNTAX was compiled
        except NameError as error:
            raise MissingValue(error.name or "") from None
        except (ArithmeticError, TypeError, AttributeError) as error:
            cause = "it divides by zero" if isinstance(error, ZeroDivisionError) else "its values do not fit"
            raise Unbillable(f"cannot work out {self.text!r}: {cause}") from None


class _ExactNumbers(ast.NodeTransformer):
    """Refuses all other syntax, and swaps each number for a `Decimal` of its written digits."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.numbers: dict[str, Decimal] = {}
        self.names: set[str] = set()

    def visit(self, node: ast.AST) -> Any:
        known_call = not isinstance(node, ast.Call) or getattr(node.func, "id", "") in _FUNCTIONS
        if not isinstance(node, _SYNTAX) or not known_call:
            raise ValueError(f"{self.text!r} uses more than + - * /, comparisons, and, or, not, if and {_NAMES}")
        if isinstance(node, ast.Name) and node.id not in _FUNCTIONS:
            if node.id.startswith("_"):
                raise ValueError(f"{node.id} is not a name that a formula can use")
            self.names.add(node.id)
        if isinstance(node, ast.Constant) and not isinstance(node.value, str):
            digits = ast.get_source_segment(self.text, node) or ""
            if not digits.replace(".", "").isdecimal():
                raise ValueError(f"{digits} in {self.text!r} is not a plain number")
            name = f"_{len(self.numbers)}"
            self.numbers[name] = Decimal(digits)
            return ast.Name(name, ast.Load())
        return self.generic_visit(node)


_NAMES = ", ".join(_FUNCTIONS)


@lru_cache(maxsize=4096)
def formula(text: str) -> Formula:
    """Compile a formula once. Raises `ValueError` where it is not one."""
    return Formula(text)
