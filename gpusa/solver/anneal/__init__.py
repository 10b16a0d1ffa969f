"""The host side of the annealers: working sets, scaling and schedules."""
