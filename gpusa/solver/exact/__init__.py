"""The exact finish: merging, neighbourhoods, the tree search and HiGHS."""
