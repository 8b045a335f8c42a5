from importlib.util import find_spec
from pathlib import Path

import pytest
from PIL import Image
from pypdf import PdfReader

import spanzero
from records.register.register import Register
from spanzero import InputError
from spanzero.cli.main import run
from tests.laboratory import Laboratory, linearity, pages_of


@pytest.fixture
def lab(tmp_path):
    return Laboratory(tmp_path)


def test_pages_are_counted_the_end_is_marked_and_plots_are_vectors(lab, tmp_path):
    lab.examine()
    number = spanzero.report(tmp_path / "r.pdf", analyser="A1")
    pages = pages_of(tmp_path / "r.pdf")
    for index, page in enumerate(pages, 1):
        assert f"Page {index} of {len(pages)}" in page and number in page
    assert f"End of report {number}" in pages[-1]
    for words in ("its windows", "Residuals", "Step response", "Interference by gas", "0.5 cm⁻¹"):
        assert words in " ".join(pages)
    assert not any(page.images for page in PdfReader(tmp_path / "r.pdf").pages)


@pytest.mark.parametrize("name", ["Główny µ", "Ελληνικό", "Лаборатория", "R&D <b>x</b> &amp; <a"])
def test_users_text_prints_as_typed(lab, tmp_path, name):
    assert run(["laboratory", "--name", name]) == 0
    spanzero.report(tmp_path / "r.pdf", [lab.store("linearity", note=f"N {name}").number])
    text = " ".join(pages_of(tmp_path / "r.pdf"))
    assert f"N {name}" in text and text.count(name) > 1


@pytest.mark.parametrize(("name", "message"), [("計量", "U\\+8A08"), ("מעבדה", "right to left")])
def test_text_that_cannot_be_drawn_is_an_error_and_takes_no_number(lab, tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        spanzero.report(tmp_path / "r.pdf", [lab.store("linearity", operator=name).number])
    assert not (tmp_path / "r.pdf").exists() and Register().issued.documents() == []


def test_a_fallback_font_draws_what_ours_lacks(lab, tmp_path):
    number = lab.store("linearity", note="Cell Ⓐ").number
    with pytest.raises(InputError, match="U\\+24B6"):
        spanzero.report(tmp_path / "r.pdf", [number])
    font = Path(find_spec("matplotlib").origin).parent / "mpl-data/fonts/ttf/STIXGeneral.ttf"
    assert run(["laboratory", "--fallback-font", str(font)]) == 0
    spanzero.report(tmp_path / "r.pdf", [number])
    assert "Ⓐ" in " ".join(pages_of(tmp_path / "r.pdf"))


def test_the_logo_is_on_each_page(lab, tmp_path):
    Image.new("RGBA", (90, 30), "navy").save(tmp_path / "logo.png")
    assert run(["laboratory", "--logo", str(tmp_path / "log.csv")]) == 2
    assert run(["laboratory", "--logo", str(tmp_path / "logo.png")]) == 0
    spanzero.report(tmp_path / "r.pdf", [lab.store("linearity").number])
    assert all(page.images for page in PdfReader(tmp_path / "r.pdf").pages)


def test_an_invalid_run_shows_no_pass_and_a_voided_one_says_so(lab, tmp_path):
    number = lab.store("linearity", step=linearity(levels=5)["step"]).number
    issued = spanzero.report(tmp_path / "r.pdf", [number])
    text = " ".join(pages_of(tmp_path / "r.pdf"))
    assert "INVALID" in text and "PASS" not in text
    assert [document.number for document in spanzero.void(number, "a leak")] == [issued]
    spanzero.report(tmp_path / "v.pdf", [number])
    assert all("VOID" in page for page in pages_of(tmp_path / "v.pdf"))


def test_an_issued_document_comes_back_byte_for_byte(lab, tmp_path):
    number = spanzero.report(tmp_path / "r.pdf", [lab.store("noise").number])
    assert run(["documents", number, "--out", str(tmp_path / "again.pdf")]) == 0
    assert (tmp_path / "again.pdf").read_bytes() == (tmp_path / "r.pdf").read_bytes()


def test_a_very_long_note_runs_over_pages(lab, tmp_path):
    number = lab.store("linearity", note="word " * 4000 + "last").number
    spanzero.report(tmp_path / "r.pdf", [number])
    assert "word last" in " ".join(pages_of(tmp_path / "r.pdf"))


def test_a_document_never_replaces_the_register(lab, tmp_path):
    with pytest.raises(InputError, match=r"\.pdf"):
        spanzero.report(tmp_path / "register.db", [lab.store("noise").number])
