import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calib.errors import InputError
from devices.spectra.spectrum import read_spectrum
from tests.messages import refused
from tests.sheets import evaluated, figure, has_finding

X, Y = np.linspace(2000, 2031, 32), (np.arange(32) - 4) / 64


def real(shared, file):
    return read_spectrum((shared / "data" / file).read_bytes(), file)


def new_spc(data, exponent, *, flags=0, first=2000, last=2031, x_type=1, y_type=2, x=b""):
    head = struct.pack("<BBBbIddIBB", flags, 0x4B, 0, exponent, 32, first, last, 1, x_type, y_type)
    return head.ljust(512, b"\0") + x + struct.pack("<Bb", 0, exponent).ljust(32, b"\0") + data


def old_spc():
    head = struct.pack("<BBhfffBB", 0, 0x4D, 1, 32, 2000, 2031, 1, 0).ljust(256, b"\0")
    return head + b"".join(struct.pack("<hH", *divmod(int(y * 2**31), 2**16)) for y in Y)


FLOATS = Y.astype("<f4").tobytes()
SPC = {
    "old": old_spc(),
    "floats": new_spc(FLOATS, -128),
    "integers": new_spc((Y * 2**30).astype("<i4").tobytes(), 2),
    "short integers": new_spc((Y * 2**14).astype("<i2").tobytes(), 2, flags=1),
    "falling": new_spc(Y[::-1].astype("<f4").tobytes(), -128, first=2031, last=2000),
    "listed x": new_spc(FLOATS, -128, flags=0x80, last=0, x=X.astype("<f4").tobytes()),
    "transmittance": new_spc((100 * 10**-Y).astype("<f4").tobytes(), -128, y_type=128),
}


@pytest.mark.parametrize("kind", SPC)
def test_spc(kind):
    spectrum = read_spectrum(SPC[kind], "co.spc")
    np.testing.assert_allclose([spectrum.wavenumbers, spectrum.absorbance], [X, Y], atol=1e-6)


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (SPC["old"][:-4], "spectrum.spc-unreadable"),
        (new_spc(FLOATS, -128, x_type=3), "spectrum.not-wavenumber"),
        (b"t,NO\n0,1\n", "spectrum.unknown-format"),
        (b"##TITLE=CO\n##END=\n", "spectrum.not-wavenumber"),
    ],
    ids=["cut", "nanometres", "log", "no points"],
)
def test_refusals(content, code):
    with refused(code, file="co.spc"):
        read_spectrum(content, "co.spc")


@settings(max_examples=200)
@given(
    st.sampled_from(list(SPC)),
    st.lists(
        st.tuples(st.integers(0, 32) | st.integers(256, 700), st.binary(min_size=1, max_size=4))
    ),
    st.none() | st.integers(0, 700),
)
def test_a_damaged_spc_is_read_or_clearly_refused(kind, edits, end):
    content = bytearray(SPC[kind])
    for at, piece in edits:
        content[at : at + len(piece)] = piece
    try:
        spectrum = read_spectrum(bytes(content[:end]), "co.spc")
    except InputError as error:
        assert error.place.file == "co.spc" and error.remedy
    else:
        assert np.isfinite(spectrum.absorbance).all()
        assert (np.diff(spectrum.wavenumbers) > 0).all()


@pytest.mark.parametrize(
    ("file", "points", "ends", "highest", "within"),
    [
        # From each file's own header.
        ("carbon_monoxide", 3574, (457.865, 3803.38), -np.log10(0.14603), 0.002),
        ("isopropanol_ASDF", 9541, (400.1963, 5000.042), 0.37, 0.02),
        ("methyl_bromide", 14106, (574.928, 3975.077), 0.0002542, 0.002),
        ("sulphur_hexafluoride", 56417, (575.049, 3974.965), 0.049062, 0.002),
    ],
)
def test_jcamp(shared, file, points, ends, highest, within):
    spectrum = real(shared, f"jcamp-dx/{file}.jdx")
    np.testing.assert_allclose(spectrum.wavenumbers, np.linspace(*ends, points))
    assert spectrum.absorbance.max() == pytest.approx(highest, rel=within)


def test_opus_is_turned_to_rise(shared):
    import brukeropus

    block = brukeropus.read_opus(str(shared / "data/opus/file.0")).a
    spectrum = real(shared, "opus/file.0")
    np.testing.assert_allclose(spectrum.wavenumbers, block.x[::-1])
    np.testing.assert_allclose(spectrum.absorbance, block.y[::-1])
    assert spectrum.stated_resolution == 4


@pytest.mark.parametrize(("ppm", "highest"), [(19, 0.045), (950, 0.720)])
def test_an_analysers_old_spc(shared, ppm, highest):
    spectrum = real(shared, f"spc/CO_{ppm}ppm_5.11m_191C.spc")
    x = spectrum.wavenumbers
    assert (len(x), x[0], x[-1]) == pytest.approx((18254, 600.003, 5000.106), abs=0.001)
    assert spectrum.absorbance.max() == pytest.approx(highest, rel=0.01)  # tops lie between points


@pytest.mark.parametrize(("width", "contradicts"), [(0.45, False), (1.5, True)])
def test_a_sheets_spectrum_gives_the_line_width(tmp_path, width, contradicts):
    x = np.linspace(2000, 2200, 2001)
    y = sum(0.05 * 0.5 ** (2 * (x - centre) / width) ** 2 for centre in range(2020, 2190, 20))
    content = bytearray(new_spc(y.astype("<f4").tobytes(), -128, last=2200))
    content[4:8] = struct.pack("<I", len(x))
    (tmp_path / "co.spc").write_bytes(content)
    result = evaluated(tmp_path, "resolution", nominal="0.5 cm-1", spectrum="co.spc")
    assert figure(result, "line_width") == pytest.approx(width, rel=0.01)
    assert has_finding(result, "resolution.lines-too-wide") == contradicts
