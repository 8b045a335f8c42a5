"""The table of commands. A command's module is imported only when that command is used."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any, NamedTuple

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup


class Command(NamedTuple):
    """Where a command is defined, and how `spanzero --help` describes it."""

    target: str
    """Like "cli.commands.check:check", below `spanzero`: a function, or a Typer of subcommands."""
    summary: str


def _in(module: str, name: str, summary: str) -> Command:
    return Command(f"cli.commands.{module}:{name}", summary)


GROUPS: dict[str, dict[str, Command]] = {
    "Get started": {
        "demo": Command("demo.command:demo", "See a complete example with simulated analysers."),
        "serve": _in("serve", "serve", "Open the workbench, to work in a browser."),
    },
    "Set up the register": {
        "type": _in("types", "commands", "Add, change and list analyser types."),
        "analyser": _in("analysers", "commands", "Add, change and list analysers."),
        "reference": _in("references", "commands", "Add, list and withdraw references."),
        "laboratory": _in("laboratory", "laboratory", "Show or set the laboratory's details."),
        "account": _in("accounts", "commands", "Manage the user accounts of the workbench."),
    },
    "Evaluate recorded data": {
        "procedures": _in("catalogue", "procedures", "List the checks and the calculations."),
        "new": _in("catalogue", "new", "Print a run sheet to fill in."),
        "inspect": _in("inspect", "inspect", "Show the times, channels and plateaus of a log."),
        "check": _in("check", "check", "Evaluate a run sheet, and store the result."),
        "calc": _in("calc", "calc", "Run an emission calculation."),
    },
    "Measure at the bench": {
        "bench": _in("bench", "commands", "Create a bench file, and test its devices."),
        "run": _in("runs", "run", "Start a guided run, and store its results."),
        "resume": _in("runs", "resume", "Continue a guided run that was stopped."),
        "simulate": _in("simulate", "simulate", "Run a simulated analyser on this computer."),
    },
    "Review results": {
        "status": _in("status", "status", "Show whether an analyser may be used."),
        "history": _in("history", "history", "List an analyser's results and services."),
        "show": _in("results", "show", "Show a stored result."),
        "trend": _in("trend", "trend", "Show how an analyser's figures change over time."),
        "trace": _in("trace", "trace", "List what a bad reference or a fail puts in doubt."),
        "export": _in("export", "export", "Export results to Excel or CSV."),
    },
    "Update the records": {
        "service": _in("history", "service", "Record a major service of an analyser."),
        "void": _in("results", "void", "Void a result, so that it no longer counts."),
        "re-evaluate": _in("re_evaluate", "re_evaluate", "Evaluate a stored run again."),
    },
    "Issue documents": {
        "report": _in("documents", "report", "Issue a report of stored results."),
        "declare": _in("documents", "declare", "Issue an analyser type's compliance declaration."),
        "withdraw": _in("documents", "withdraw", "Withdraw an issued document."),
        "documents": _in("issued", "documents", "List the issued documents, or get a copy."),
    },
    "Verify and protect the records": {
        "verify": _in("archives", "verify", "Verify that a register or an archive is unmodified."),
        "archive": _in("archives", "archive", "Write a document and its raw data to a ZIP file."),
        "import": _in("archives", "import_archive", "Import the results in an archive."),
        "backup": _in("backups", "backup", "Write a backup of the register."),
        "restore": _in("backups", "restore", "Replace the register with a backup."),
        "selftest": _in("selftest", "selftest", "Validate this installation, and write a report."),
    },
}
COMMANDS = {name: command for group in GROUPS.values() for name, command in group.items()}
ALIASES = {"analyzer": "analyser", "rejudge": "re-evaluate"}
"""Other names that are accepted, but not listed."""


class _PlainHelp(TyperCommand):
    """Prints each argument as its metavar. Typer would add braces and its Python type."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(name for name, _ in self._arguments())]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        options = [one for one in self.get_params(ctx) if not isinstance(one, TyperArgument)]
        option_rows = list(filter(None, (option.get_help_record(ctx) for option in options)))
        for heading, rows in {"Arguments": self._arguments(), "Options": option_rows}.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def _arguments(self) -> list[tuple[str, str]]:
        arguments = [one for one in self.params if isinstance(one, TyperArgument)]
        return [(argument.metavar or "", argument.help or "") for argument in arguments]


class _LazyCommands(Mapping[str, Any]):
    def __getitem__(self, name: str) -> Any:
        module, _, attribute = COMMANDS[ALIASES.get(name, name)].target.partition(":")
        target = getattr(import_module(f"spanzero.{module}"), attribute)
        parent = typer.Typer(rich_markup_mode=None)
        if isinstance(target, typer.Typer):
            for subcommand in target.registered_commands:
                subcommand.cls = _PlainHelp
            parent.add_typer(target, name=name, no_args_is_help=True)
        else:
            parent.command(name, cls=_PlainHelp)(target)
        return typer.main.get_group(parent).commands[name]

    def __contains__(self, name: object) -> bool:
        return name in COMMANDS or name in ALIASES

    def __iter__(self) -> Iterator[str]:
        return iter(COMMANDS)

    def __len__(self) -> int:
        return len(COMMANDS)


class LazyGroup(TyperGroup):
    """The top-level command. It lists the commands by task, without importing them."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.commands = _LazyCommands()  # type: ignore[assignment]

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        # Not `get`, which would report a KeyError during the import as an unknown command.
        return self.commands[cmd_name] if cmd_name in self.commands else None  # noqa: SIM401

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, COMMANDS))
        with formatter.section("Commands"):
            for heading, commands in GROUPS.items():
                formatter.write_paragraph()
                formatter.write_text(heading.upper())
                formatter.write_dl(
                    [(name.ljust(width), command.summary) for name, command in commands.items()]
                )
