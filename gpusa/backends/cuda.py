from gpusa.errors import BackendError
def CudaBackend(d): raise BackendError("todo")
