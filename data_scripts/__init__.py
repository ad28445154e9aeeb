"""Published analyses, repeated with pyncvreg. Run one with `python -m data_scripts.NAME`."""
