"""The Holter recording and the SQLite history. Both are described in docs/records.md."""
