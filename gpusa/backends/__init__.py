"""Where chains run. Nothing outside this package knows which device is in use."""
