"""Check a formula's syntax tree before anything evaluates it: formulas travel in files from anywhere."""

import ast
import functools
import re
from collections import Counter
from collections.abc import Iterable
from itertools import chain
from typing import Any, NamedTuple

from ..errors import BayesEVTError, unknown

FUNCTIONS = ("log", "log10", "log2", "log1p", "exp", "sqrt", "abs", "sin", "cos")  # NumPy's, by their names
TRANSFORMS = (*FUNCTIONS, "I", "C", "bs", "poly", "center", "scale", "annual")
_KEYWORDS = {"bs": ("df", "degree", "knots", "lower_bound", "upper_bound"), "poly": ("degree",), "annual": ("k",)}
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div)
_COMPARISONS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq)
_LONGEST, _MOST_COLUMNS, _MOST_CROSSINGS = 1000, 30, 8


class Syntax(NamedTuple):
    """The columns that a formula reads; those it treats as categories; those it passes to a spline;
    those that `annual` reads, and those that anything else does; and the clocks, which `annual` reads bare."""

    columns: tuple[str, ...] = ()
    categorical: frozenset[str] = frozenset()
    splined: frozenset[str] = frozenset()
    cyclic: frozenset[str] = frozenset()
    acyclic: frozenset[str] = frozenset()
    clocks: frozenset[str] = frozenset()


def joint_syntax(formulas: Iterable[str]) -> Syntax:
    """What several formulas read between them."""
    columns, *uses = zip(Syntax(), *map(check_formula, formulas), strict=True)
    return Syntax(tuple(dict.fromkeys(chain(*columns))), *(frozenset().union(*use) for use in uses))


def check_formula(formula: Any) -> Syntax:
    if not isinstance(formula, str):
        raise BayesEVTError(f"A formula is text such as 'year + soi', not {formula!r}. Fix a parameter in `priors`.")
    if not formula.strip():
        raise BayesEVTError("A formula is empty. Write '1' for a parameter without covariates.")
    return Syntax() if formula.strip() == "1" else _parse(formula)


@functools.lru_cache(maxsize=256)
def _parse(formula: str) -> Syntax:
    from formulaic import Formula
    from formulaic.errors import FormulaicError
    from formulaic.parser.algos import tokenize

    if len(formula) > _LONGEST:
        raise BayesEVTError(f"A formula may have {_LONGEST} characters at most. Compute columns beforehand.")
    try:
        operators = "".join(token.token for token in tokenize(formula) if token.kind and token.kind.value == "operator")
        _check_operators(formula, operators)
        terms: Any = Formula(formula)
    except (FormulaicError, SyntaxError, RecursionError, MemoryError) as error:
        raise BayesEVTError(f"The formula {formula!r} cannot be read: {first_line(error)}") from None
    if not any(str(term) == "1" for term in terms):
        raise BayesEVTError(f"The formula {formula!r} removes the intercept, which every parameter needs.")
    walker = _Walker(formula)
    for factor in (factor for term in terms for factor in term.factors):
        if factor.eval_method.value == "lookup":
            walker.columns.append(factor.expr)
        elif factor.eval_method.value == "python":
            walker.check(factor.expr)
        elif factor.expr != "1":
            raise walker.refusal(factor.expr)
    acyclic = Counter(walker.columns) - Counter(walker.cyclic)
    uses = (walker.categorical, walker.splined, walker.cyclic, acyclic, walker.clocks)
    return Syntax(tuple(dict.fromkeys(walker.columns)), *map(frozenset, uses))


def first_line(error: BaseException) -> str:
    return (str(error).strip().splitlines() or [type(error).__name__])[0]


def _check_operators(formula: str, operators: str) -> None:
    if "~" in operators or "|" in operators:
        raise BayesEVTError(f"Give only the right-hand side of the formula {formula!r}, such as 'year + soi'.")
    if "**" in operators or "^" in operators:
        raise BayesEVTError(
            f"In the formula {formula!r}, a bare power crosses terms and does not raise a number. "
            "Write I(x**2) or poly(x, 2) for a square, and a*b for an interaction."
        )
    if operators.count("*") + operators.count(":") + operators.count("/") > _MOST_CROSSINGS:
        raise BayesEVTError(f"The formula {formula!r} has over {_MOST_CROSSINGS} interactions. Simplify it.")


class _Walker:
    """Admits columns, numbers, arithmetic, comparisons and the listed transforms, and nothing else."""

    def __init__(self, formula: str) -> None:
        self.formula = formula
        self.columns: list[str] = []
        self.categorical: set[str] = set()
        self.splined: set[str] = set()
        self.cyclic: list[str] = []
        self.clocks: set[str] = set()
        self.quoted: dict[str, str] = {}

    def refusal(self, part: str) -> BayesEVTError:
        return BayesEVTError(
            f"The formula {self.formula!r} may not contain {part!r}. "
            f"It can use columns, arithmetic and these transforms: {', '.join(TRANSFORMS)}."
        )

    def check(self, code: str) -> None:
        # Quotes, comments and escapes could make the evaluator split the text otherwise than we do.
        if re.search(r"[\"'#\\]", re.sub(r"`[^`\"'\\]*`", "", code)):
            raise self.refusal(code)
        try:
            tree = ast.parse(re.sub(r"`([^`]*)`", self.alias, code).strip(), mode="eval")
        except (SyntaxError, RecursionError, MemoryError):
            raise self.refusal(code) from None
        if not self.visit(tree.body):
            raise self.refusal(code)

    def alias(self, match: re.Match[str]) -> str:
        name = f"quoted_column_{len(self.quoted)}"
        self.quoted[name] = match[1]
        return f" {name} "

    def visit(self, node: ast.AST) -> list[str]:
        """The columns under a node."""
        match node:
            case ast.Name(id=name) if not name.startswith("__"):
                self.columns.append(self.quoted.get(name, name))
                return [self.columns[-1]]
            case ast.Constant(value=int() | float()):
                return []
            case ast.UnaryOp(op=ast.USub() | ast.UAdd(), operand=operand):
                return self.visit(operand)
            case ast.BinOp(left=left, op=op, right=right) if isinstance(op, _ARITHMETIC):
                return self.visit(left) + self.visit(right)
            # A power of plain integers, such as 9**9**9, would never finish.
            case ast.BinOp(left=left, op=ast.Pow(), right=right) if found := self.visit(left) + self.visit(right):
                return found
            case ast.Compare(left=left, ops=[op], comparators=[right]) if isinstance(op, _COMPARISONS):
                return self.visit(left) + self.visit(right)
            case ast.Call(func=ast.Name(id=name), args=[first, *rest], keywords=keywords) if name in TRANSFORMS:
                return self.call(name, first, rest, keywords)
        raise self.refusal(ast.unparse(node.func if isinstance(node, ast.Call) else node))

    def call(self, name: str, first: ast.expr, rest: list[ast.expr], keywords: list[ast.keyword]) -> list[str]:
        options = _KEYWORDS.get(name, ())
        if len(rest) > min(len(options), 1):
            raise self.refusal(f"{len(rest) + 1} arguments to {name}")
        for option, node in [*zip(options, rest, strict=False), *((word.arg, word.value) for word in keywords)]:
            if option not in options:
                raise unknown(f"option of {name}() called", option, options)
            if option in ("df", "degree", "k"):
                size = node.value if isinstance(node, ast.Constant) else None
                if not isinstance(size, int) or not 1 <= size <= _MOST_COLUMNS:
                    raise BayesEVTError(f"In {self.formula!r}, `{option}` must be from 1 to {_MOST_COLUMNS}.")
            elif any(self.visit(item) for item in (node.elts if isinstance(node, ast.List | ast.Tuple) else [node])):
                raise self.refusal(ast.unparse(node))
        found = self.visit(first)
        if name == "C" and isinstance(first, ast.Name):
            self.categorical.update(found)
        if name == "annual":
            self.cyclic += found
            self.clocks.update(found if isinstance(first, ast.Name) else ())
        if name == "bs":
            self.splined.update(found)
        return found
