"""The solver "pmm": two-stage proximal majorization-minimization."""
