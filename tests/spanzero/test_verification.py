"""An archive of another release must verify, although its wording and its lists differ."""

import json
from hashlib import sha256
from zipfile import ZipFile

import pytest

import spanzero
from tests.laboratory import Laboratory, days_ago


@pytest.fixture
def edited(tmp_path):
    """Gives an archive whose one result is changed by `edit`, with all its hashes renewed."""
    Laboratory(tmp_path).store_linearity(days_ago(3))
    path = tmp_path / "archive.zip"
    spanzero.archive(spanzero.report(tmp_path / "report.pdf", [1]), path)

    def rewrite(edit, software=None):
        with ZipFile(path) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        manifest = json.loads(files["manifest.json"])
        [entry] = manifest["results"]
        entry["software"] = software or entry["software"]
        result = json.loads(files[entry["outcome"]])
        edit(result)
        files[entry["outcome"]] = json.dumps(result).encode()
        manifest["sha256"][entry["outcome"]] = sha256(files[entry["outcome"]]).hexdigest()
        files["manifest.json"] = json.dumps(manifest).encode()
        files["manifest.sha256"] = sha256(files["manifest.json"]).hexdigest().encode()
        with ZipFile(path, "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        return path

    return rewrite


def fault_codes(archive):
    return [fault.code for fault in spanzero.verify(archive).fault_details]


def reword(result):
    result.pop("finding_details", None)
    result |= {"title": "Other", "findings": ["Other."], "decision_rule": "other", "tables": []}
    for part in [*result["criteria"], *result["figures"].values()]:
        part["label"] = "Other"


def omit_a_limit(result):
    del result["limits"]["linearity.slope"]


def relax_a_limit(result):
    result["limits"]["linearity.slope"]["at_most"] = 1.2


def test_other_wording_is_no_fault(edited, new_place):
    archive = edited(reword)
    assert fault_codes(archive) == []
    assert spanzero.import_archive(archive, db=new_place()) == 1
    assert spanzero.import_archive(archive) == 0


@pytest.mark.parametrize(
    ("edit", "software", "codes"),
    [
        (omit_a_limit, "Spanzero 0.0.9", []),
        (omit_a_limit, None, ["archive.figures-differ"]),
        (relax_a_limit, "Spanzero 0.0.9", ["archive.figures-differ"]),
        (relax_a_limit, None, ["archive.figures-differ"]),
    ],
)
def test_only_another_release_may_list_other_limits(edited, edit, software, codes):
    assert fault_codes(edited(edit, software)) == codes


def test_the_archive_of_each_release_verifies_and_imports(shared, new_place):
    archives = sorted(shared.glob("released/*/archive.zip"))
    assert archives
    for archive in archives:
        assert fault_codes(archive) == []
        assert spanzero.import_archive(archive, db=new_place()) > 0
