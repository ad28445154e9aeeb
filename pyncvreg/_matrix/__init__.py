"""X behind a few operations, whatever its storage. `base.py` says what a storage type provides."""
