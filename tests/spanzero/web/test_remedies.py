"""No message on a page tells its reader to use a command, a flag or TOML syntax."""

import ast
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from spanzero.web.remedies import PAGE_REMEDIES

ROOT = Path(__file__).parents[3]
SHOWN_IN_PAGES = ("calib", "devices", "procedures", "records", "spanzero/app", "spanzero/web")
TERMINAL_SYNTAX = re.compile(r"(?<![\w-])--[a-z]|`|\[\[")
NEVER_IN_A_PAGE = {
    # Starting the server, and its plain-text answer to an unknown host name.
    "serve.duplicate-bench",
    "serve.empty-bench",
    "serve.key-without-certificate",
    "serve.no-account",
    "serve.port-unavailable",
    "serve.unknown-host",
    # Reading types and references from files.
    "analyser.not-a-table",
    "reference.not-a-list",
    # Commands and options that have no page.
    "calculation.is-check",
    "document.cannot-sign-draft",
    "document.would-overwrite",
    "restore.not-a-backup",
    "result.reevaluation-voided",
}


class Written(NamedTuple):
    """A message in the source, with all the text that its cause and its remedy can contain."""

    code: str
    cause: str
    remedy: str
    where: str


def definitions(scope):
    """By name, the expressions and functions that a module or a function defines."""
    found = {}
    for node in scope.body if isinstance(scope, ast.Module) else ast.walk(scope):
        if isinstance(node, ast.FunctionDef) and node is not scope:
            returned = [one.value for one in ast.walk(node) if isinstance(one, ast.Return)]
            found.setdefault(node.name, []).extend(filter(None, returned))
        elif isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign) and node.value:
            for target in getattr(node, "targets", None) or [node.target]:
                if isinstance(target, ast.Name):
                    found.setdefault(target.id, []).append(node.value)
    return found


def text_in(expression, defined, followed=()):
    """The string literals in an expression, and in the definitions of the names that it uses."""
    parts = []
    for node in ast.walk(expression) if expression else ():
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            parts.append(node.value)
        elif isinstance(node, ast.Name) and node.id not in followed:
            values = defined.get(node.id, ())
            parts += [text_in(value, defined, (*followed, node.id)) for value in values]
    return " ".join(parts)


def arguments_of(call):
    """A `Message` takes its code first. An error or a finding takes it as a keyword."""
    named = {keyword.arg: keyword.value for keyword in call.keywords}
    if "code" in named:
        return dict(zip(("cause", "remedy"), call.args, strict=False)) | named
    if getattr(call.func, "id", "") in ("Message", "Finding", "Reason"):
        return dict(zip(("code", "cause", "remedy"), call.args, strict=False)) | named
    return {}


def messages_in(path):
    module = ast.parse(path.read_text(encoding="utf-8"))
    functions = [node for node in ast.walk(module) if isinstance(node, ast.FunctionDef)]
    for call in (node for node in ast.walk(module) if isinstance(node, ast.Call)):
        given = arguments_of(call)
        if not isinstance(given.get("code"), ast.Constant):
            continue
        defined = definitions(module)
        for function in functions:
            if function.lineno <= call.lineno <= function.end_lineno:
                defined |= definitions(function)
        cause, remedy = (text_in(given.get(part), defined) for part in ("cause", "remedy"))
        yield Written(given["code"].value, cause, remedy, f"{path.relative_to(ROOT)}:{call.lineno}")


@cache
def all_messages():
    paths = [path for folder in SHOWN_IN_PAGES for path in sorted((ROOT / folder).rglob("*.py"))]
    return [message for path in paths for message in messages_in(path)]


def test_each_listed_code_exists():
    codes = {message.code for message in all_messages()}
    assert (PAGE_REMEDIES.keys() | NEVER_IN_A_PAGE) - codes == set()
    assert PAGE_REMEDIES.keys() & NEVER_IN_A_PAGE == set()


def test_a_remedy_is_also_read_through_a_variable():
    [misplaced] = [message for message in all_messages() if message.code == "key.misplaced"]
    assert TERMINAL_SYNTAX.search(misplaced.remedy)


def test_no_page_shows_a_command_a_flag_or_toml_syntax():
    """For a new message, add a remedy to PAGE_REMEDIES, or its code to NEVER_IN_A_PAGE."""
    offending = [
        f"{message.where} {message.code}"
        for message in all_messages()
        if message.code not in NEVER_IN_A_PAGE
        and TERMINAL_SYNTAX.search(
            f"{message.cause} {PAGE_REMEDIES.get(message.code, message.remedy)}"
        )
    ]
    assert offending == []
