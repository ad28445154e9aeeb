"""The method for any `Loss` and any `Norm`, of which it asks only values, proximal maps and their Jacobians.

    loss(A c) + strength * norm(c) + ridge |c|**2 / 2

A has the scaled rows of `square_root`. The first few coefficients, such as an intercept, are not penalized.
"""
