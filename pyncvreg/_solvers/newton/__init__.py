"""Newton steps on a penalized quadratic, which the solvers "ssn" and "pmm" share."""
