"""Whether a formula's names exist, and its numbers, flags and words are each used as what they are."""

import ast
from collections.abc import Iterable, Mapping
from typing import Literal

from gridbill.tariffs.checking.faults import Faults, hint
from gridbill.tariffs.formula import formula
from gridbill.tariffs.locating import KeyPath
from gridbill.tariffs.model import Book, Term
from gridbill.tariffs.terms import STANDARD_TERMS

Scope = Mapping[str, Term]
Sort = Literal["number", "flag", "text"]

NUMBER = Term("number", "")
_WORDS = {"number": "a number", "flag": "a yes-or-no test", "text": "a word"}


def scope_of(book: Book, measures: Iterable[str] = ()) -> Scope:
    """Return what a formula may name: the book's terms, and some measures."""
    measured = {name: Term("flag", "") if name == "idle" else NUMBER for name in measures}
    return STANDARD_TERMS | book.terms | measured


def formula_faults(path: KeyPath, text: str | None, scope: Scope, gives: Sort) -> Faults:
    """Report the first mistake in a formula."""
    if text is None:
        return
    try:
        _expect(ast.parse(formula(text).text, mode="eval").body, scope, gives)
    except ValueError as error:
        yield path, str(error)
    except (RecursionError, SyntaxError):
        yield path, "this formula is nested too deeply"


def _expect(node: ast.expr, scope: Scope, wanted: Sort) -> None:
    if (found := _sort(node, scope)) != wanted:
        advice = "; write a flag alone, or after not" if (found, wanted) == ("text", "flag") else ""
        raise ValueError(f"{ast.unparse(node)} is {_WORDS[found]}, where {_WORDS[wanted]} is needed{advice}")


def _sort(node: ast.expr, scope: Scope) -> Sort:
    match node:
        case ast.Constant(value=value):
            return "text" if isinstance(value, str) else "number"
        case ast.Name(id=name):
            if name not in scope:
                near = hint(name, scope)
                advice = near if near.endswith("?") else "declare it under [terms]"
                raise ValueError(f"{name} is not a term or a measure that can be used here; {advice}")
            kind = scope[name].type
            return "text" if kind == "choice" else kind
        case ast.Compare():
            _compare(node, scope)
            return "flag"
        case ast.IfExp(test=test, body=body, orelse=otherwise):
            _expect(test, scope, "flag")
            _expect(otherwise, scope, sort := _sort(body, scope))
            return sort
        case ast.BoolOp(values=operands):
            return _all(operands, scope, "flag")
        case ast.UnaryOp(op=operator, operand=operand):
            return _all([operand], scope, "flag" if isinstance(operator, ast.Not) else "number")
        case ast.BinOp(left=left, right=right):
            return _all([left, right], scope, "number")
        case ast.Call(func=ast.Name(id=name), args=operands):
            several = name in ("max", "min")
            if not operands or several != (len(operands) > 1):
                raise ValueError(f"{name} takes {'two or more numbers' if several else 'one number'}")
            return _all(operands, scope, "number")
    raise ValueError(f"{ast.unparse(node)} is a list, which can only follow in; a number takes a decimal point")


def _all(operands: Iterable[ast.expr], scope: Scope, sort: Sort) -> Sort:
    for operand in operands:
        _expect(operand, scope, sort)
    return sort


def _compare(node: ast.Compare, scope: Scope) -> None:
    for left, operator, right in zip([node.left, *node.comparators], node.ops, node.comparators, strict=False):
        others = [right]
        if isinstance(operator, ast.In | ast.NotIn):
            if not isinstance(right, ast.Tuple):
                raise ValueError('in needs a list of two or more, such as ("a", "b"); for one, use ==')
            others = right.elts
        ordered = isinstance(operator, ast.Lt | ast.LtE | ast.Gt | ast.GtE)
        _all([left, *others], scope, "number" if ordered else _sort(left, scope))
        for other in others:
            _choice(left, other, scope)
            _choice(other, left, scope)


def _choice(term: ast.expr, word: ast.expr, scope: Scope) -> None:
    if isinstance(term, ast.Name) and isinstance(word, ast.Constant):
        choices = scope[term.id].choices
        if choices and word.value not in choices:
            raise ValueError(f"{term.id} has no choice {word.value!r}; {hint(str(word.value), choices)}")
