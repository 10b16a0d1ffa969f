def begin_from(*a): return []
