"""Choosing a model from a path: by a criterion, by cross-validation, or by the papers' procedures."""
