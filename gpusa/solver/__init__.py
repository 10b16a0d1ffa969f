"""The host loop, and the Result that it leads to."""
