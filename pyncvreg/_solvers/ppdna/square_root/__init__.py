"""The case of the square-root loss with a separable penalty, which may be concave."""
