"""A workspace that R saved, with lists of fits and R's other results."""

from . import bridge, saved

FILE = saved.FOLDER / "workspace.RData"
CODE = """
    path <- function(...) ncvreg(X, y, nlambda = 5, returnX = FALSE, ...)
    models <- list(mcp = path(), scad = path(penalty = "SCAD"), more = list(mcp = path(gamma = 5), path(gamma = 6)))
    scad <- path(penalty = "SCAD", gamma = 7)
    direct <- ncvfit(std(X), y, lambda = 0.1, penalty = "SCAD")
    permuted <- function(X, y, ...) perm.ncvreg(X, y, nlambda = 5, N = 3, seed = 1, ...)
    rates <- list(
        outcome = permuted(X, y + 2, penalty.factor = rep(0:1, c(1, 9))),
        logistic = permuted(X, y > 0, family = "binomial", lambda.min = 0.2),
        residuals = permuted(matrix(std(X), nrow(X)), y, permute = "residuals"),
        unscaled = permuted(X, y, permute = "residuals"))
    limited <- list(dfmax = ncvreg(duplicated, y, penalty = "lasso", nlambda = 20, dfmax = 4, returnX = FALSE))
    set.seed(213)
    table <- data.frame(
        a = rnorm(80), b = rnorm(80), r = rbinom(80, 1, 0.08), g = factor(sample(3, 80, TRUE)),
        s = rbinom(80, 1, 0.5), t = rbinom(80, 1, 0.7))
    products <- list(X = model.matrix(~ .^2, table)[, -1], y = with(table, a + s + 2 * r + rnorm(80)))
    products$fit <- with(products, ncvreg(
        X, y, penalty = "SCAD", nlambda = 21, lambda.min = 0.001^(20 / 99), returnX = FALSE))
    save(models, scad, direct, rates, limited, products, file = file, compress = "xz")"""


def record(file=FILE):
    variables = {"duplicated": saved.data("twins")[0], "file": str(file)}
    variables |= zip("Xy", saved.data("gaussian"), strict=True)
    bridge.function(CODE, variables, ["ncvreg"])(*map(bridge.to_r, variables.values()))
