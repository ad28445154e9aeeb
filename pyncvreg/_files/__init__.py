"""Saved fits, as R objects: the fields that R's ncvreg has, and ours in an attribute."""
