# Writes tests/fixtures/peers: generated capture histories, and what R packages make of them and of the deer mice.
#
#     apt-get install r-cran-vgam r-cran-vegan
#     Rscript examples/validation/peers.R        # from the top of the repository

suppressPackageStartupMessages({
  library(VGAM)
  library(vegan)
})
folder <- "tests/fixtures/peers"
set.seed(1991)

generate <- function(size, by_occasion, response, spread) {
  sex <- sample(c("f", "m"), size, replace = TRUE)
  weight <- round(rnorm(size, 20, 4), 1)
  own <- 0.5 * (sex == "m") + 0.06 * (weight - 20) + rnorm(size, 0, spread)
  y <- matrix(0, size, length(by_occasion), dimnames = list(NULL, paste0("y", seq_along(by_occasion))))
  for (j in seq_along(by_occasion)) {
    y[, j] <- rbinom(size, 1, plogis(by_occasion[j] + own + response * (rowSums(y) > 0)))
  }
  data.frame(y, sex, weight)[rowSums(y) > 0, ]
}

rows <- function(method, values, tolerance, package) {
  data.frame(
    method, quantity = names(values), value = signif(unname(values), 10), relative_tolerance = tolerance,
    source = paste(package, packageVersion(package))
  )
}

huggins <- function(data, y, effects, covariates) {
  timed <- "t" %in% effects
  formula <- reformulate(c("1", covariates), "y", env = environment())
  same_throughout <- reformulate(c("1", covariates), TRUE)
  family <- if (!"b" %in% effects) {
    posbernoulli.t(parallel.t = if (timed) FALSE ~ 1 else same_throughout)
  } else if (timed) posbernoulli.tb() else posbernoulli.b()
  fit <- vglm(formula, family, data, maxit = 200)
  # The likelihood under t + b is so flat that stopping by its value leaves N wrong in the fifth digit.
  fit <- vglm(formula, family, data, coefstart = coef(fit), criterion = "coefficients", epsilon = 1e-9, maxit = 500)
  values <- c(abundance = fit@extra$N.hat, loglik = logLik(fit))
  # Under b, VGAM's expected information is not the observed one.
  if (!"b" %in% effects) values["se"] <- fit@extra$SE.N.hat
  terms <- c(effects, covariates)
  rows(paste("huggins ~", if (length(terms)) paste(terms, collapse = " + ") else 1), values, 1e-5, "VGAM")
}

# vegan counts species in samples, so animals are its columns.
richness <- function(y) {
  pool <- specpool(t(y), smallsample = FALSE)
  rbind(
    rows("jackknife(order=1)", c(abundance = specpool(t(y))$jack1), 1e-8, "vegan"),
    rows("jackknife(order=2)", c(abundance = specpool(t(y))$jack2), 1e-8, "vegan"),
    rows("chao", c(abundance = pool$chao, se = pool$chao.se), 1e-8, "vegan"),
    rows("chao(corrected=true)", c(abundance = estimateR(rowSums(y))[["S.chao1"]]), 1e-8, "vegan")
  )
}

# Poisson regression on every observable history. The intercept predicts the one that is missing.
loglinear <- function(y, terms, formula) {
  cells <- expand.grid(setNames(rep(list(0:1), ncol(y)), colnames(y)))[-1, ]
  bits <- 2^(seq_len(ncol(y)) - 1)
  cells <- cbind(cells, h = rowSums(cells)^2 / 2, count = tabulate(y %*% bits, nrow(cells)))
  fit <- glm(formula, poisson, cells, control = list(epsilon = 1e-14, maxit = 100))
  unseen <- exp(coef(fit)[[1]])
  values <- c(abundance = nrow(y) + unseen, se = sqrt(unseen + unseen^2 * vcov(fit)[1, 1]))
  rows(paste("loglinear ~", terms), values, 1e-5, "stats")
}

analyse <- function(data) {
  y <- as.matrix(data[grep("^y[0-9]", names(data))])
  found <- list(richness(y), loglinear(y, "t", count ~ . - h), loglinear(y, "t + h", count ~ .))
  for (effects in list(NULL, "t", "b", c("t", "b"))) {
    for (covariates in list(NULL, c("sex", "weight"))) {
      found <- c(found, list(huggins(data, y, effects, covariates)))
    }
  }
  do.call(rbind, found)
}

generated <- list(
  "uneven-occasions" = generate(150, c(-1.5, -0.5, -1.2, -0.3, -1), response = 0, spread = 0),
  "trap-shy" = generate(200, rep(-0.9, 6), response = -0.8, spread = 0),
  "uneven-animals" = generate(160, rep(-1.6, 7), response = 0, spread = 0.9)
)
for (name in names(generated)) {
  write.csv(generated[[name]], file.path(folder, paste0(name, ".csv")), row.names = FALSE, quote = FALSE)
}
studies <- c(list(deermice = read.csv("examples/deermice.csv")), generated)
table <- do.call(rbind, Map(function(name, data) cbind(data = name, analyse(data)), names(studies), studies))
stopifnot(is.finite(table$value))
write.csv(table, file.path(folder, "expected.csv"), row.names = FALSE, quote = FALSE)
