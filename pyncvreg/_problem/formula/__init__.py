"""R's model formulas. They are parsed and evaluated here, and never by Python, so that a formula is only data."""
