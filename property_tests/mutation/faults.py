"""mutmut's command, with the faults of rigorous numerics added to its own operators."""

import resource

import libcst as cst
import libcst.matchers as match
from mutmut.__main__ import cli
from mutmut.mutation.mutators import mutation_operators

MOST_MEMORY = 2 * 2**30
_FUNCTIONS = [("min", "max"), ("floor", "ceil"), ("any", "all"), ("abs_upper", "abs_lower")]
_VALUES = [
    ("lower", "upper"),
    ("least", "most"),
    ("ROUND_FLOOR", "ROUND_CEILING"),
    ("y1_lower", "y1_upper"),
    ("key", "test"),
    ("design", "actual"),
    ("stored", "found"),
]
_OWNERS = {}


def note_owner(function):
    """mutmut cannot replace a whole function, so the next two operators replace its body."""
    _OWNERS.setdefault(function.body, function)
    nested = match.findall(function.body, match.FunctionDef())
    _OWNERS.update({each.body: None for each in nested})
    return ()


def dropped_radius(body):
    """A ball that leaves a function, or ball arithmetic, as its midpoint."""
    if not _OWNERS.get(body):
        return
    calls = match.findall(body, match.Call(match.Name("end_points")))
    leaving = [call.args[0] for call in calls]
    if match.matches(_OWNERS[body], match.FunctionDef(returns=match.Annotation(match.Name("arb")))):
        leaving += match.findall(body, match.Return())
    for each in leaving:
        midpoint = cst.parse_expression(f"({_code(each.value)}).mid()")
        yield body.deep_replace(each, each.with_changes(value=midpoint))


def swapped_name(body):
    """The other end, direction or basis. A value is swapped only for one that is at hand."""
    names = match.findall(body, match.Name()) if _OWNERS.get(body) else ()
    at_hand = {name.value for name in names}
    pairs = _FUNCTIONS + [pair for pair in _VALUES if at_hand.issuperset(pair)]
    opposites = dict(pairs) | {second: first for first, second in pairs}
    parameters = [each.name for each in match.findall(body, match.Param())]
    for call in match.findall(body, match.Call()):
        keywords = [each.keyword for each in call.args if each.keyword]
        # A call cannot have one keyword twice.
        given = {keyword.value for keyword in keywords}
        parameters += [keyword for keyword in keywords if opposites.get(keyword.value) in given]
    for name in names:
        if name.value in opposites and name not in parameters:
            yield body.deep_replace(name, name.with_changes(value=opposites[name.value]))


def skipped_guard(node):
    yield node.with_changes(test=cst.Name("False"))


def skipped_statement(node):
    is_step = match.Expr(match.Call() | match.Yield()) | match.AugAssign()
    if match.matches(node, is_step):
        yield cst.Pass()


def half_a_condition(node):
    for side in (node.left, node.right):
        yield side.with_changes(lpar=[cst.LeftParen()], rpar=[cst.RightParen()])


def dropped_operand(node):
    """A union, a clip or a modulus that is left out."""
    method = match.Name("union") | match.Name("min") | match.Name("max")
    if match.matches(node, match.Call(match.Attribute(attr=method), [match.Arg(star="")])):
        yield node.func.value
        yield _call("", node.args[0].value)
    if match.matches(node.func, match.Name("min") | match.Name("max") | match.Name("abs")):
        yield from (_call("", each.value) for each in node.args if not each.keyword)


def guessed_comparison(node):
    """An overlap is taken for one answer or the other."""
    if match.matches(node.func, match.Name("is_less")):
        left, right = (_code(each.value) for each in node.args)
        yield cst.parse_expression(f"({left} < {right})")
        yield cst.parse_expression(f"(not {left} >= {right})")


def _code(node):
    return cst.Module([]).code_for_node(node)


def _call(function, argument):
    return cst.parse_expression(f"{function}({_code(argument)})")


if __name__ == "__main__":
    mutation_operators += [
        (cst.FunctionDef, "ball", note_owner),
        (cst.IndentedBlock, "ball", dropped_radius),
        (cst.IndentedBlock, "name", swapped_name),
        (cst.If, "guard", skipped_guard),
        (cst.BaseSmallStatement, "statement", skipped_statement),
        (cst.BooleanOperation, "operator", half_a_condition),
        (cst.Call, "ball", dropped_operand),
        (cst.Call, "ball", guessed_comparison),
    ]
    # A mutant's endless loop must not fill the machine.
    resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
    cli()
