"""The solver "ssn": semi-smooth Newton."""
