"""The PDF for the doctor. Only `words` is light enough for the daemon to import."""
