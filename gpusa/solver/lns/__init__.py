"""Adaptive large neighbourhood search (Ropke and Pisinger, 2006), on the annealer and on dives."""
