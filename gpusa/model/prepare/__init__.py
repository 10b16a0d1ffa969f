"""From the problem to the presolved 0-1 form, and its objective."""
