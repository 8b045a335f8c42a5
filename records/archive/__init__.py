"""The engineering data of a document, as one ZIP file that can be verified without a register."""

from records.archive.manifest import ArchivedResult
from records.archive.reading import Archive
from records.archive.writing import archive_of

__all__ = ["Archive", "ArchivedResult", "archive_of"]
