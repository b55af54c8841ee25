"""Reading the user's files."""

from stowplan.files.documents import read_documents
from stowplan.files.text import naming_file, read_text

__all__ = ["naming_file", "read_documents", "read_text"]
