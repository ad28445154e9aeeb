"""What several solvers use: their protocol, working sets, iterates and Newton steps on a quadratic."""
