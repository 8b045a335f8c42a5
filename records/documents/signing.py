"""PAdES signatures with the laboratory's own key."""

import logging
import warnings
from collections.abc import Callable
from io import BytesIO

from calib.errors import InputError
from devices.extras import missing_extra
from records.register.stamp import now


def signer_from(key: bytes, passphrase: str | None, name: str) -> Callable[[bytes], bytes]:
    """A function that signs a PDF with the key in the PKCS #12 file `name`.

    The signature has no time stamp, because that would need a network.
    """
    try:  # pyHanko is an optional extra
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
            from pyhanko.sign import fields, signers
    except ImportError:
        raise missing_extra("sign", "Signing a document") from None
    logging.getLogger("pyhanko").setLevel(logging.CRITICAL)
    try:
        signer = signers.SimpleSigner.load_pkcs12_data(
            key, (), passphrase=passphrase.encode() if passphrase else None
        )
    except (ValueError, TypeError, AttributeError, OSError):
        signer = None
    if signer is None or signer.signing_cert is None:
        raise InputError(
            "The signing key cannot be opened.",
            "Check the passphrase, and that this is a PKCS #12 file with a private key.",
            code="signing.unreadable-key",
            file=name,
        )
    certificate = signer.signing_cert
    if not certificate.not_valid_before <= now() <= certificate.not_valid_after:
        raise InputError(
            f"The signing certificate is valid from {certificate.not_valid_before:%Y-%m-%d} to "
            f"{certificate.not_valid_after:%Y-%m-%d}, which does not include the present time.",
            "Use a current certificate.",
            code="signing.certificate-not-valid",
            file=name,
        )

    def signed(pdf: bytes) -> bytes:
        meta = signers.PdfSignatureMetadata(
            field_name="Laboratory", subfilter=fields.SigSeedSubFilter.PADES
        )
        output = signers.sign_pdf(IncrementalPdfFileWriter(BytesIO(pdf)), meta, signer=signer)
        output.seek(0)
        return bytes(output.read())

    return signed
