"""The page of one check: its form, its uploaded files and its verdict."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from hashlib import sha256
from typing import Any

import tomli_w
from fastapi import Response

from calib.errors import InputError
from devices.config.model import tidied
from devices.logs.options import FILE_SEPARATOR
from procedures.procedure import Procedure
from procedures.rulebook import names_a_file
from spanzero.app.checking import Checked, check_content
from spanzero.web.context import PostedFile, RequestContext
from spanzero.web.forms.fields import Field
from spanzero.web.forms.form import Form
from spanzero.web.forms.typed import Typed, is_blank
from spanzero.web.forms.values import text_of
from spanzero.web.pages.check_options import set_options
from spanzero.web.rendering import download, redirect
from spanzero.web.traces import TraceView
from spanzero.web.uploads import bare_name, reader_of, with_rules

_UPLOADED = "uploaded:"
"""Begins the name of the hidden input that carries a file's digest from one request to the next."""


class CheckPage:
    """The form is made from the procedure's sheet model. It is evaluated as that TOML sheet."""

    def __init__(
        self, context: RequestContext, procedure: Procedure[Any, Any], uploaded_sheet: str = ""
    ) -> None:
        self._context, self._procedure = context, procedure
        self._uploads, self._rules = context.workbench.uploads, context.settings.rules
        self._digests = {
            name.removeprefix(_UPLOADED): digest
            for name, digest in context.fields.items()
            if name.startswith(_UPLOADED) and digest in self._uploads
        }
        self._new_digests = {
            file.name: self._uploads.keep(file.content)
            for file in context.files
            if file.name != uploaded_sheet
        }
        self.sheet_name = f"{procedure.name}.toml"
        without = ("procedure", *context.supplied_by_account("operator"))
        self.form = Form(procedure.sheet, without=without)

    def open_blank(self) -> None:
        """Fill the form from the query, and give it as many rows as the procedure's example has."""
        self.form.read(self._context.request.query_params)
        self.form.typed |= _blank_rows(self.form.fields, tomllib.loads(self._procedure.example))
        self.form.typed |= self._default_rules()

    def open_sheet(self, table: Mapping[str, Any], analyser: str) -> None:
        """Fill the form from an uploaded sheet. `analyser` applies if the sheet names none."""
        self.form.fill({"analyser": analyser} | self._default_rules() | tidied(table))
        self._digests |= self._new_digests

    def use_new_files(self) -> None:
        """Enter the logs that were just uploaded in fields that are still blank."""
        refuse_duplicate_names(self._context.files)
        self._digests |= self._new_digests
        typed = self.form.typed
        logs = [name for name in self._new_digests if not names_a_file(name)]
        keys = [field.key for field in self.form.fields if _takes_data_file(field)]
        if logs and keys and is_blank([typed.get(key) for key in keys]):
            typed[keys[0]] = FILE_SEPARATOR.join(logs)
        for test in typed.get("test", []):
            if logs and is_blank(test.get("log")):
                test["log"] = logs.pop(0)
        self.trace_view().suggest_windows()

    def trace_view(self) -> TraceView:
        return TraceView(self.form, self._uploads, self._digests, self._context.fields)

    def download_sheet(self) -> Response:
        return download(self.sheet_name, self._sheet(), "application/toml")

    def evaluate(self, *, store: bool) -> Response:
        """Show the verdict. It is stored only if it is the one that the user has already seen."""
        sheet, db = self._sheet(), self._context.db
        files = {name: self._uploads.content(digest) for name, digest in self._digests.items()}
        read = reader_of(with_rules(files, self._rules)[0])
        checked = check_content(sheet, self.sheet_name, read, {}, db=db, store=False)
        # The form, a file or a certificate may have changed since the verdict was shown.
        evaluated = (sheet, sorted(self._digests.items()), checked.result.model_dump_json())
        seen = sha256(repr(evaluated).encode()).hexdigest()
        if store and checked.analyser and self._context.fields.get("seen") == seen:
            stored = check_content(sheet, self.sheet_name, read, {}, db=db, store=True)
            return redirect(f"/results/{stored.number}", again=not stored.new)
        return self.render(checked, seen)

    def render(self, checked: Checked | None = None, seen: str = "") -> Response:
        """`seen` is the digest of the verdict that is shown."""
        form = self.form
        set_options(form, self._procedure, list(self._digests), self._context)
        trace_view = self.trace_view()
        used = set(_files_named(form.fields, form.typed))
        return self._context.page(
            "check.html",
            422 if form.errors else 200,
            procedure=self._procedure,
            form=form,
            uploaded={_UPLOADED + name: digest for name, digest in self._digests.items()},
            takes_files=any(
                _takes_data_file(field) for top in form.fields for field in (top, *top.fields)
            ),
            trace_view=trace_view,
            checked=checked,
            seen=seen,
            store_refused=self._context.action == "store",
            unused=[name for name in self._digests if name not in used],
        )

    def _default_rules(self) -> dict[str, str]:
        """The key for the workbench's rule set, unless that is a sheet's default anyway."""
        is_default = self._rules == self._procedure.sheet.by_key()["rules"].default
        return {} if is_default else {"rules": bare_name(self._rules)}

    def _sheet(self) -> bytes:
        table = {"procedure": self._procedure.name} | self._default_rules() | self.form.table()
        if self._context.account:
            table["operator"] = self._context.account.name
        return tomli_w.dumps(table).encode()


def refuse_duplicate_names(files: Sequence[PostedFile]) -> None:
    """A sheet refers to a file by its name, so one of two such files would be ignored."""
    names = [file.name for file in files]
    for name in names:
        if names.count(name) > 1:
            raise InputError(
                f"Two of the uploaded files have the name {name}.",
                "Rename one, and upload them again.",
                code="upload.duplicate-name",
            )


def _takes_data_file(field: Field) -> bool:
    return field.kind == "file" and field.key != "rules"


def _blank_rows(fields: Sequence[Field], example: Mapping[str, Any]) -> Typed:
    """One row for each row of a procedure's example, with only its choices filled in."""
    has_levels = any(field.key == "references" for field in fields)
    typed: Typed = {}
    for field in fields:
        if field.kind == "rows" and (field.required or field.key == "step"):
            fallback: list[Typed] = [{}] if field.required or has_levels else []
            typed[field.key] = [_blank_row(field, row) for row in example.get(field.key, fallback)]
    return typed


def _blank_row(field: Field, example: Mapping[str, Any]) -> Typed:
    choices = {
        column.key: text_of(example[column.key])
        for column in field.fields
        if column.choices and column.key in example
    }
    return choices | _blank_rows(field.fields, example)


def _files_named(fields: Sequence[Field], typed: Typed) -> Iterator[str]:
    for field in fields:
        if field.kind == "file":
            yield from map(bare_name, typed.get(field.key, "").split(FILE_SEPARATOR))
        elif field.kind == "rows":
            for row in typed.get(field.key, []):
                yield from _files_named(field.fields, row)
