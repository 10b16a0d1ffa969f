"""Problems as lists of numbers, MPS and LP."""
