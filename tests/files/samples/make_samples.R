# Writes the files beside this script, from simulated data: Rscript make_samples.R (needs the packages that it names).
# The version-1 files are pyncvreg's own, and are never written again.
library(ncvreg)
library(survival)

X <- matrix(1:12 / 4, 4, dimnames = list(paste0("s", 1:4), c("a", "b", "c")))
y <- c(0.5, -1.25, 3, 2)
saveRDS(list(X = X, y = y, fData = data.frame(chromosome = c(1, NA, 3), gene = c("a", NA, "c"))), "list.rds")
saveRDS(list(X = X, y = y), "ascii.rds", ascii = TRUE, compress = FALSE)
writeBin(serialize(list(X = X, y = y), NULL, xdr = FALSE), "native.rds")
saveRDS(list(X = X, y = y), "version2.rds", version = 2, compress = "xz")
saveRDS(list(X = matrix(1:6 / 2, 3), y = 1:3), "zstd.rds", compress = "zstd")  # needs R 4.5
save(X, y, file = "separate.RData", compress = "bzip2")
saveRDS(data.frame(y = y, x = I(X)), "holding-matrix.rds")
saveRDS(list(X = t(X), y = y), "genes-in-rows.rds")
write.csv(cbind(X, y), "write-csv.csv")
write.csv2(cbind(X, y), "write-csv2.csv")
write.table(cbind(X, y), "write-table.txt")
write.table(cbind(X, y), "write-table-comma.txt", dec = ",")
write.table(cbind(X, y), "write-table.tsv", sep = "\t", quote = FALSE)

workspace <- list2env(list(X = X, y = y))
for (k in 1:600) workspace[[paste0("v", k)]] <- k
workspace$f <- compiler::cmpfun(function(x) if (x > 0) stop("run") else lapply(x, sqrt))
workspace$g <- rev
workspace$bytes <- as.raw(1:5)
workspace$model <- lm(y ~ X)
delayedAssign("promise", file.create("ran"), assign.env = workspace)
save(list = ls(workspace), envir = workspace, file = "workspace.RData", eval.promises = FALSE)

frame <- data.frame(
  dose = c(1.5, NA, 3, 4, 5), visits = c(1L, 2L, NA, 4L, 5L), smoker = c(TRUE, FALSE, TRUE, NA, FALSE),
  arm = factor(c("placebo", "high", "placebo", "high", "high"), c("placebo", "low", "high")),
  stage = ordered(c("II", "I", "II", "I", "I"), c("II", "I")),
  site = iconv(c("f\u00e9mur", "skin", "skin", "skin", "f\u00e9mur"), "UTF-8", "latin1")
)
frame$outcome <- Surv(c(5, 3, 8, 1, 2), c(1, 0, 1, 1, 0))
saveRDS(frame, "frame.rds")
saveRDS(list(X = X, y = Surv(1:4, 2:5, c(1, 0, 1, 1))), "counting.rds")
saveRDS(list(train = list(X = X, y = y), test = list(X = X[1:2, ], y = y[1:2])), "two-tables.rds")
saveRDS(list(X = X, pheno = data.frame(grade = y)), "pheno.rds")
saveRDS(c(s4 = 2, s1 = 0.5, s3 = 3, s2 = -1.25), "named-response.rds")
S <- Matrix::sparseMatrix(c(1, 4, 2), c(1, 2, 4), x = c(1.5, -2, 3), dims = c(4, 5), dimnames = list(NULL, letters[1:5]))
saveRDS(list(X = S, y = y), "sparse.rds")
saveRDS(list(X = as(unname(S), "TsparseMatrix"), y = y), "sparse-unnamed.rds")
S@i[1] <- 99L
saveRDS(list(X = S, y = y), "sparse-invalid.rds")
saveRDS(list(X = 1:2e9), "long-sequence.rds")
saveRDS(Reduce(function(inner, k) list(inner), 1:300, X), "deep.rds")

set.seed(1)
X <- matrix(rnorm(200, mean = 2), 40, dimnames = list(NULL, letters[1:5]))
eta <- X[, 1] - X[, 3]
X[, 2] <- 7
ys <- list(
  gaussian = eta + rnorm(40), binomial = rbinom(40, 1, plogis(eta)), poisson = rpois(40, exp(eta / 2)),
  cox = cbind(rexp(40, exp(eta)), rbinom(40, 1, 0.8))
)
write.csv(cbind(X, do.call(cbind, ys[1:3]), time = ys$cox[, 1], status = ys$cox[, 2]), "fitted.csv", row.names = FALSE)
factors <- c(1, 1, 0.5, 2, 1)
gaussian <- ncvreg(X, ys$gaussian, nlambda = 8, penalty.factor = factors)
binomial <- ncvreg(X, ys$binomial, family = "binomial", nlambda = 8, penalty.factor = factors)
poisson <- ncvreg(X, ys$poisson, family = "poisson", nlambda = 8, penalty.factor = factors)
cox <- ncvsurv(X, ys$cox, nlambda = 8, penalty.factor = factors)
cox_without_x <- ncvsurv(X, ys$cox, nlambda = 8, penalty.factor = factors, returnX = FALSE)
save(gaussian, binomial, poisson, cox, cox_without_x, file = "r-fits.RData")
set.seed(1)
saveRDS(cv.ncvreg(X, ys$binomial, family = "binomial", nlambda = 8, nfolds = 4, returnY = TRUE), "r-cv.rds")
set.seed(1)
cv <- cv.ncvsurv(X[, -2], ys$cox, nlambda = 8, nfolds = 4, returnY = TRUE)
saveRDS(list(cv = cv, auc = AUC(cv)), "r-cv-cox.rds")

# Objects of other packages, which the tests must be able to read without those packages.
suppressMessages({
  library(Biobase)
  library(SingleCellExperiment)
})
X <- matrix(1:12 / 4, 3, byrow = TRUE, dimnames = list(c("a", "b", "c"), paste0("s", 1:4)))
pheno <- data.frame(age = c(10, 20, 30, 40), arm = factor(c("x", "y", "x", "y"), c("y", "x")), row.names = colnames(X))
eset <- ExpressionSet(X, AnnotatedDataFrame(pheno))
eset_list <- eset
assayData(eset_list) <- assayDataNew("list", se.exprs = -X, exprs = X)
eset_shuffled <- eset
pData(eset_shuffled) <- pheno[c(2, 3, 1, 4), ]
se <- SummarizedExperiment(list(counts = X), colData = pheno)
se$site <- Rle(factor(c("lung", "lung", "lung", "skin")))
se$notes <- IRanges::CharacterList("a", "b", c("c", "d"), character())
se$os <- Surv(c(5, 3, 8, 1), c(1, 0, 1, 1))
se_old <- SummarizedExperiment(list(counts = X), colData = pheno)
se_old@assays <- as(SimpleList(counts = X), "ShallowSimpleListAssays")
ranges <- GRanges("chr1", IRanges(1:3, 5, names = rownames(X)))
ranged <- SummarizedExperiment(list(unname(X)), rowRanges = ranges, colData = pheno)
grouped <- SummarizedExperiment(list(unname(X)), rowRanges = split(ranges, names(ranges)), colData = pheno)
delayed <- SummarizedExperiment(list(DelayedArray::DelayedArray(X)), colData = pheno)
pending <- SummarizedExperiment(list(DelayedArray::DelayedArray(X)[3:1, ]), colData = pheno)
sce <- SingleCellExperiment(list(counts = as(X * 4, "CsparseMatrix"), logcounts = X), colData = pheno)
seurat <- SeuratObject::CreateSeuratObject(X * 4, meta.data = pheno)
save(eset, eset_list, eset_shuffled, se, se_old, ranged, grouped, delayed, pending, sce, seurat,
  file = "experiments.RData", compress = "xz"
)
saveRDS(eset, "eset.rds")

survey <- tibble::tibble(
  reads = bit64::as.integer64(c("3100000000", "-5", NA, "0")),
  smoke = haven::labelled_spss(c(1, 99, 2, -3), c(never = 1, refused = 99), na_values = 99, na_range = c(-9, -1)),
  site = haven::labelled_spss(c("lung", "?", "skin", "lung"), na_values = "?"),
  visits = list(1:2, 3, NULL, "none"),
  lab = tibble::tibble(a = c(1.5, 2, 3, 4), b = 4:1),
  y = c(0.5, -1.25, 3, 2)
)
ids <- data.table::data.table(id = bit64::as.integer64("9007199254740993") + 0:3, x = c(1.5, 2, 3, 4))
save(survey, ids, file = "packages.RData")
