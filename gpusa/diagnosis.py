def diagnosed(r,g): return r
