"""CSV, TSV and other tables of text, as people and spreadsheets save them."""

from service.readers.table.reader import read_table
from service.readers.table.rows import is_text

__all__ = ["is_text", "read_table"]
