"""What every phase uses: arrays, names, limits and the stop signal."""
