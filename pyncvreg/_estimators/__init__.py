"""What the estimators of `pyncvreg.sklearn` are made of."""

try:
    from sklearn.utils.validation import validate_data as validate_data
except ImportError as error:
    raise ImportError(
        "pyncvreg.sklearn needs scikit-learn 1.6 or later (the extra 'sklearn'): pip install -U scikit-learn"
    ) from error
