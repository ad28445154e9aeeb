"""How Python becomes machine code, and how that code is kept between runs."""
