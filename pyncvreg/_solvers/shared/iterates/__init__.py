"""The changing state of a fit: its coefficients, and what is needed to score a column at them."""
