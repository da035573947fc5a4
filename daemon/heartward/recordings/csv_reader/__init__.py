"""CSV and other delimited text. It is parsed once, into a temporary file of plain numbers."""

from heartward.recordings.csv_reader.reader import open_csv

__all__ = ["open_csv"]
