"""Solution files, read and written."""
