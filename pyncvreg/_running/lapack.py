"""SciPy's linear algebra. The package takes it from here, so that SciPy's own BLAS is held to one thread like NumPy's.

It is slow to import, so a small fit does without it, and it may first be loaded in the middle of a task.
"""

from scipy.linalg import lstsq, solve_triangular
from scipy.linalg.lapack import dposv, dpotrf, dpstrf

from .tasks import find_new_libraries

__all__ = ["dposv", "dpotrf", "dpstrf", "lstsq", "solve_triangular"]

find_new_libraries()
