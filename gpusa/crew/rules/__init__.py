"""Work and pay rules: what they are, how they are read, and the laws that set them."""
