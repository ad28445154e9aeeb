"""The solver "ppdna": the majorized proximal point dual Newton algorithm of Tang, Wang, Sun and Toh (2020).

`general/` has the method for any loss and norm with a proximal map, and `square_root/` a faster special case. They
share their columns, in `blocks.py`, and their linear systems.
"""
