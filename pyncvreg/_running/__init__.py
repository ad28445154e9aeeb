"""Where work runs and how it shows: threads, clusters, BLAS, memory and progress."""
