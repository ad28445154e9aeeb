"""The solvers. A new one is a module that has `build(problem, options) -> Solver`, and a row in `SOLVABLE`."""
