"""A beam search on a smoothed LP. docs/beam.md has the method."""
