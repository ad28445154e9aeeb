"""Coordinate descent in R's order, in plain NumPy, computing every score that it needs."""

import math

import numpy as np


class Saturated(Exception):
    pass


def threshold(penalty, u, l1, l2, gamma):
    size = abs(u)
    if size <= l1:
        return 0.0
    if penalty == "lasso" or (penalty == "SCAD" and size <= l1 * (2 + l2)):
        return math.copysign(size - l1, u) / (1 + l2)
    if size > gamma * l1 * (1 + l2):
        return u / (1 + l2)
    if penalty == "MCP":
        return math.copysign(size - l1, u) / (1 + l2 - 1 / gamma)
    return math.copysign(size - gamma * l1 / (gamma - 1), u) / (1 + l2 - 1 / (gamma - 1))


class Reference:
    """After `follow`, it has `beta`, `iter` and `loss` for the lambdas reached."""

    def __init__(self, X, y, family, *, penalty, gamma, alpha, penalty_factor, weights, max_iter, eps=1e-4):
        if family == "cox":
            order = np.argsort(y[:, 0], kind="stable")
            X, y, weights = X[order], y[order, 1], weights[order]
        self.family, self.penalty, self.gamma, self.alpha, self.factors = family, penalty, gamma, alpha, penalty_factor
        self.y, self.weights, self.budget = y, weights / weights.mean(), max_iter
        self.n, p = X.shape
        self.center = np.average(X, axis=0, weights=weights)
        self.scale = np.sqrt(np.average((X - self.center) ** 2, axis=0, weights=weights))
        self.columns = np.ascontiguousarray(((X - self.center) / self.scale).T)

        mean = np.average(y, weights=weights)
        link = {"gaussian": float, "binomial": lambda mu: math.log(mu / (1 - mu)), "poisson": math.log}
        self.intercept = 0.0 if family == "cox" else link[family](mean)
        self.eta, self.b = np.full(self.n, self.intercept), np.zeros(p)
        _, self.score, self.null_loss = self.linearize()
        self.last_loss = self.null_loss
        self.tolerance = eps * (math.sqrt(self.null_loss / self.n) if family == "gaussian" else 1)
        self.z = self.columns @ self.score / self.n
        self.active, self.strong = np.zeros(p, bool), np.zeros(p, bool)

    def follow(self, lambdas, skip_first):
        previous, solutions = np.abs(self.z).max(), []
        for k, lambda_ in enumerate(lambdas):
            if self.budget <= 0:
                break
            budget = self.budget
            try:
                if k or not skip_first:
                    self.solve(lambda_, previous)
            except Saturated:
                break
            slopes = self.b / self.scale
            beta = slopes if self.family == "cox" else np.append(self.intercept - self.center @ slopes, slopes)
            solutions.append((beta, budget - self.budget, self.last_loss))
            previous = lambda_
        beta, self.iter, self.loss = map(np.array, zip(*solutions, strict=True))
        self.beta = beta.T
        return self

    def linearize(self):
        """The working weights, the score vector and the loss."""
        eta, y, weights = self.eta, self.y, self.weights
        if self.family == "gaussian":
            return weights, weights * (y - eta), weights @ (y - eta) ** 2
        if self.family == "binomial":
            mean = np.where(np.abs(eta) > 10, eta > 0, 1 / (1 + np.exp(-np.clip(eta, -10, 10))))
            losses = np.where(np.abs(eta) > 10, np.maximum(eta, 0), np.logaddexp(0, eta)) - y * eta
            return weights * np.maximum(mean * (1 - mean), 1e-4), weights * (y - mean), weights @ losses
        if self.family == "poisson":
            mean = np.exp(eta)
            return weights * mean, weights * (y - mean), weights @ (y * (np.log(np.maximum(y, 1)) - eta))
        hazard, events = weights * np.exp(eta), weights * y
        at_risk = np.cumsum(hazard[::-1])[::-1]
        expected = hazard * np.cumsum(events / at_risk)
        return expected, events - expected, events @ np.log(at_risk / hazard)

    def solve(self, lambda_, previous):
        self.l1, self.l2 = lambda_ * self.factors * self.alpha, lambda_ * self.factors * (1 - self.alpha)
        if self.family != "cox":
            gamma = self.gamma
            slope = {"lasso": 1, "MCP": gamma / (gamma - 1), "SCAD": gamma / (gamma - 2)}[self.penalty]
            self.strong |= np.abs(self.z) > self.alpha * self.factors * (lambda_ + slope * (lambda_ - previous))
        while True:
            while self.budget > 0:
                self.budget -= 1
                if self.sweep() < self.tolerance:
                    break
            if self.admit(self.strong & ~self.active) and self.budget > 0:
                continue
            if not self.admit(~self.strong) or self.budget <= 0:
                break
        if self.family == "gaussian":
            self.last_loss = self.linearize()[2]

    def sweep(self):
        weights, start, self.last_loss = self.linearize()
        self.check_saturation(start)
        score, largest = start.copy(), 0.0
        if self.family in ("binomial", "poisson"):
            move = score.sum() / weights.sum()
            self.intercept += move
            self.eta += move
            score -= move * weights
            largest = abs(move) * weights.sum() / self.n
        for j in np.flatnonzero(self.active):
            weighted = weights * self.columns[j]
            curvature = weighted @ self.columns[j] / self.n
            u = self.columns[j] @ score / self.n + curvature * self.b[j]
            move = threshold(self.penalty, u, self.l1[j], self.l2[j], self.gamma) / curvature - self.b[j]
            if move:
                self.b[j] += move
                self.eta += move * self.columns[j]
                score -= move * weighted
                largest = max(largest, abs(move) * math.sqrt(curvature))
        self.score = start if self.family in ("binomial", "poisson") else score
        return largest

    def check_saturation(self, score):
        share = {"gaussian": -math.inf, "cox": 0.01}.get(self.family, 0.02)
        if self.last_loss >= share * self.null_loss:
            return
        if self.family == "poisson" and 2 * (self.last_loss - score.sum()) >= self.n / 2:
            return
        raise Saturated

    def admit(self, candidates):
        entered = False
        for j in np.flatnonzero(candidates):
            self.z[j] = self.columns[j] @ self.score / self.n
            if abs(self.z[j]) > self.l1[j]:
                entered = self.active[j] = self.strong[j] = True
                if self.family == "gaussian":
                    self.b[j] = threshold(self.penalty, self.z[j], self.l1[j], self.l2[j], self.gamma)
                    self.eta += self.b[j] * self.columns[j]
                    self.score -= self.b[j] * self.weights * self.columns[j]
        return entered
