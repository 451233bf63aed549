"""The system's CHOLMOD, with its default settings, through ctypes."""

import ctypes as c
import ctypes.util

import numpy as np
import scipy.sparse as sp

library = c.CDLL(ctypes.util.find_library("cholmod"))
REAL = 1


def _fields(kind, names):
    return [(name, kind) for name in names.split()]


class Sparse(c.Structure):
    _fields_ = (
        _fields(c.c_size_t, "nrow ncol nzmax")
        + _fields(c.c_void_p, "p i nz x z")
        + _fields(c.c_int, "stype itype xtype dtype sorted packed")
    )


class Dense(c.Structure):
    _fields_ = (
        _fields(c.c_size_t, "nrow ncol nzmax d")
        + _fields(c.c_void_p, "x z")
        + _fields(c.c_int, "xtype dtype")
    )


library.cholmod_analyze.restype = c.c_void_p
library.cholmod_solve.restype = c.POINTER(Dense)


class Factor:
    def __init__(self, matrix):
        self.common = c.create_string_buffer(1 << 16)  # far larger than any cholmod_common
        library.cholmod_start(self.common)
        self.factor = None
        self.refactor(matrix)

    def refactor(self, matrix):
        """Factor a matrix of the first one's pattern, on the analysis that was made for that."""
        upper = sp.triu(matrix, format="csc").sorted_indices()
        starts, rows = upper.indptr.astype(np.int32), upper.indices.astype(np.int32)
        A = Sparse(*upper.shape, upper.nnz, starts.ctypes.data, rows.ctypes.data)
        A.x, A.xtype = upper.data.ctypes.data, REAL
        A.stype = A.sorted = A.packed = 1
        self.factor = self.factor or c.c_void_p(library.cholmod_analyze(c.byref(A), self.common))
        library.cholmod_factorize(c.byref(A), self.factor, self.common)

    def solve(self, rows):
        """Solve for all rows of a C-ordered array in one call."""
        count, n = rows.shape
        B = Dense(n, count, rows.size, n, rows.ctypes.data, None, REAL, 0)
        X = library.cholmod_solve(0, self.factor, c.byref(B), self.common)
        values = c.cast(X.contents.x, c.POINTER(c.c_double))
        result = np.ctypeslib.as_array(values, rows.shape).copy()
        library.cholmod_free_dense(c.byref(X), self.common)
        return result

    def close(self):
        library.cholmod_free_factor(c.byref(self.factor), self.common)
        library.cholmod_finish(self.common)
