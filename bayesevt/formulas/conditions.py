"""A condition on a table's columns, as `where` takes it. It is worked out node by node, and never run as code."""

import ast
import functools
import operator
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..detect.times import LIKELY_YEAR
from ..errors import BayesEVTError, listing, unknown
from ..frames.columns import as_numbers, is_date_column, is_number_column, parse_amount, spelt_like
from .syntax import FUNCTIONS

_LONGEST = 5000
_TOKEN = re.compile(
    r"""(?P<text>'[^']*'|"[^"]*")|`(?P<name>[^`]*)`|(?P<bare>\b\d{4}-\d\d-\d\d\b|(?<![\w.])0\d+\b)"""
    r"""|(?P<amount>(?<![\w.])\d+(?:\.\d+)?(?:k|m|mn|bn)\b)|(?P<sign>[<>!=]=|&&?|\|\|?|[~=]|\b(?:AND|OR|NOT|IN)\b)"""
)
_SIGNS = {"&": "and", "&&": "and", "|": "or", "||": "or", "~": "not", "=": "=="}
_Operation = Callable[[Any, Any], Any]
_ARITHMETIC: dict[type, _Operation] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_COMPARISONS: dict[type, _Operation] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_MIRRORED = {operator.lt: operator.gt, operator.gt: operator.lt, operator.le: operator.ge, operator.ge: operator.le}


class Condition:
    def __init__(self, text: Any) -> None:
        if not isinstance(text, str) or not 0 < len(text.strip()) <= _LONGEST:
            raise BayesEVTError(f'`where` is text of up to {_LONGEST} characters, such as "year >= 1950".')
        self.text = text
        self._quoted: dict[str, str] = {}
        try:
            self._tree = ast.parse(_TOKEN.sub(self._as_python, text).strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._refusal() from None

    def _as_python(self, token: re.Match[str]) -> str:
        if token["name"] is not None:
            self._quoted[alias := f"quoted_column_{len(self._quoted)}"] = token["name"]
            return f" {alias} "
        if token["sign"]:
            return f" {_SIGNS.get(token['sign'], token['sign'].lower())} "
        # Python would subtract the parts of a date, and refuses a number such as 00060.
        return repr(parse_amount(token["amount"]) if token["amount"] else token["bare"] or token["text"][1:-1])

    def _refusal(self, part: ast.AST | None = None) -> BayesEVTError:
        cause = "cannot be read" if part is None else f"may not contain {ast.unparse(part)!r}"
        return BayesEVTError(
            f"`where` {cause}: {self.text!r}. Compare columns with numbers, dates or text in quotes, and join the "
            "comparisons with and, or and not. Put backquotes round a name that has spaces."
        )

    @property
    def columns(self) -> list[str]:
        return self._columns_of(self._tree)

    @property
    def names_a_date(self) -> bool:
        return re.search(rf"\b{LIKELY_YEAR}-\d", self.text) is not None

    def _columns_of(self, tree: ast.expr) -> list[str]:
        names = (node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and node.id not in FUNCTIONS)
        return list(dict.fromkeys(self._quoted.get(name, name) for name in names))

    def _about(self, columns: list[str]) -> ast.expr:
        """The part that another table, which has only these columns, must meet too."""
        is_joined = isinstance(self._tree, ast.BoolOp) and isinstance(self._tree.op, ast.And)
        parts = self._tree.values if is_joined else [self._tree]  # type: ignore[attr-defined]
        kept = [part for part in parts if set(self._columns_of(part)) & set(columns)]
        if any(not set(self._columns_of(part)) <= set(columns) for part in kept):
            raise BayesEVTError(
                f"`where` must choose the periods of `exposure` too. Join what it says of {listing(columns)} to the "
                "rest with `and` alone."
            )
        return ast.BoolOp(ast.And(), kept)

    def holds(self, table: pd.DataFrame, about: list[str] | None = None) -> np.ndarray:
        """Marks the rows that meet it, or what it says `about` some columns. It is an error if none does."""
        try:
            with np.errstate(all="ignore"):
                chosen = self._truth(self._tree if about is None else self._about(about), table).to_numpy(bool)
        except (RecursionError, OverflowError):
            raise self._refusal() from None
        if not chosen.any():
            found = (table[name] for name in filter(None, (spelt_like(table, x) for x in self.columns)))
            held = "; ".join(f"{column.name!r} has {listing(column.dropna().unique()[:9])}" for column in found)
            raise BayesEVTError(f"No row meets `where` {self.text!r}: {held}. Change the condition.")
        return chosen

    def _truth(self, node: ast.expr, table: pd.DataFrame) -> pd.Series:
        match node:
            case ast.BoolOp(op=op, values=values):
                join = operator.and_ if isinstance(op, ast.And) else operator.or_
                return functools.reduce(join, (self._truth(value, table) for value in values))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return ~self._truth(operand, table)
            case ast.Compare(left=left, ops=ops, comparators=rights):
                pairs = zip([left, *rights], ops, rights, strict=False)
                return functools.reduce(operator.and_, (self._compared(*pair, table) for pair in pairs))
        found = self._value(node, table)
        if not isinstance(found, pd.Series) or found.dtype != bool:
            raise self._refusal()
        return found

    def _compared(self, left: ast.expr, op: ast.cmpop, right: ast.expr, table: pd.DataFrame) -> pd.Series:
        if isinstance(op, ast.In | ast.NotIn) and isinstance(left, ast.Constant) and isinstance(right, ast.Name):
            # A cell may list several codes: 2,6 or ['ESTIMATED', 'REGULATED'].
            cells = self._value(right, table).astype(object).fillna("").astype(str)
            listed = cells.str.contains(rf"(?<!\w){re.escape(str(left.value))}(?!\w)", case=False)
            return listed if isinstance(op, ast.In) else ~listed
        if isinstance(op, ast.In | ast.NotIn):
            items = right.elts if isinstance(right, ast.List | ast.Tuple | ast.Set) and right.elts else [right]
            among = functools.reduce(operator.or_, (self._compared(left, ast.Eq(), item, table) for item in items))
            return among if isinstance(op, ast.In) else ~among
        first, second, compare = self._value(left, table), self._value(right, table), _COMPARISONS.get(type(op))
        if compare is None or not (isinstance(first, pd.Series) or isinstance(second, pd.Series)):
            raise self._refusal()
        if isinstance(first, pd.Series):
            return _compare(first, compare, second)
        return _compare(second, _MIRRORED.get(compare, compare), first)

    def _value(self, node: ast.expr, table: pd.DataFrame) -> Any:
        match node:
            case ast.Name(id=name):
                return _column(table, self._quoted.get(name, name))
            case ast.Constant(value=str() as text):
                return text
            case ast.Constant(value=int() | float() as number):
                return float(number)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=operand):
                return self._number(operand, table) * (-1 if isinstance(op, ast.USub) else 1)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _ARITHMETIC:
                return _ARITHMETIC[type(op)](self._number(left, table), self._number(right, table))
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in FUNCTIONS:
                return getattr(np, name)(self._number(argument, table))
        raise self._refusal(node)

    def _number(self, node: ast.expr, table: pd.DataFrame) -> Any:
        found = self._value(node, table)
        if isinstance(found, str):
            raise self._refusal(node)
        return _as_numbers(found) if isinstance(found, pd.Series) else found


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    if (found := spelt_like(table, name)) is None:
        raise BayesEVTError(f"In `where`: {unknown('column', name, table.columns)} Put text in quotes, as '{name}'.")
    return table[found]


def _as_numbers(column: pd.Series) -> pd.Series:
    name = str(column.name)
    return pd.Series(as_numbers(column.to_frame(name), name, infinite=True), column.index, name=name)


def _compare(column: pd.Series, compare: _Operation, other: Any) -> pd.Series:
    """A missing value is equal to '' and to nothing else."""
    is_equality = compare in (operator.eq, operator.ne)
    if isinstance(other, pd.Series):
        alike = column.dtype == other.dtype and (is_equality or is_date_column(column))
        return compare(column, other) if alike else compare(_as_numbers(column), _as_numbers(other))
    if other == "" and is_equality:
        return compare(column.isna(), True)
    if is_date_column(column):
        return _compare_dates(column, compare, other)
    if not isinstance(other, str):
        if column.dtype == bool:
            return compare(column, other)
        # Codes and ids are text, and 140 is '140' and '0140'.
        return compare(pd.to_numeric(column, errors="coerce") if is_equality else _as_numbers(column), other)
    if is_number_column(column):
        if np.isnan(number := pd.to_numeric(other, errors="coerce")):
            raise BayesEVTError(f"In `where`, {column.name!r} holds numbers, and {other!r} is none. Give a number.")
        return compare(column, number)
    text = column.astype(object).where(column.notna(), "").astype(str)
    if not (text == other).any() and (alike := text[text.str.lower() == other.lower()]).size:
        raise BayesEVTError(f"In `where`, {column.name!r} never has {other!r}. Write it as {alike.iloc[0]!r}.")
    return compare(text, other)


def _compare_dates(column: pd.Series, compare: _Operation, other: float | str) -> pd.Series:
    """A year, a month or a day stands for all of its time."""
    text = other if isinstance(other, str) else f"{other:g}"
    try:
        if not re.fullmatch(r"\d{4}(-\d\d(-\d\d([ T]\d\d:\d\d(:\d\d)?)?)?)?", text):
            raise ValueError(text)
        moment = np.datetime64(text)
    except ValueError:
        raise BayesEVTError(
            f"In `where`, {column.name!r} holds dates. Compare it with the likes of 1990 or '1990-03-25', not {text!r}."
        ) from None
    return pd.Series(compare(column.to_numpy().astype(moment.dtype), moment), column.index)
