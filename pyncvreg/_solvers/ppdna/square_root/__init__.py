"""The square-root loss with a separable penalty, which may be concave, and which allows cheaper steps and screening.

The rows are scaled so that the target t and each column of A have norm 1, and the objective is

    ||t - A b|| + sum_j [ l1_j |b_j| - q_j(b_j) + l2_j b_j**2 / 2 ]

with q smooth and convex. Stage one drops q. Stage two starts from its solution, and repeatedly replaces q by its
tangent. Either way a step adds proximal terms in b and in A b, and is solved on its dual by semi-smooth Newton.
"""
