# Times VGAM's zero-truncated Poisson regression, with N and its standard error.
#
#   Rscript counts_peer.R FILE FORMULA
suppressMessages(library(VGAM))
args <- commandArgs(trailingOnly = TRUE)
units <- read.csv(args[1])

estimate <- function() {
  model <- vglm(as.formula(args[2]), pospoisson, data = units)
  mean <- exp(drop(predict(model)))
  seen <- -expm1(-mean)
  slope <- colSums(model.matrix(model) * mean * exp(-mean) / seen^2)
  c(sum(1 / seen), sqrt(sum((1 - seen) / seen^2) + drop(slope %*% vcov(model) %*% slope)))
}

found <- estimate()
seconds <- median(replicate(7, system.time(estimate())[["elapsed"]]))
cat(sprintf('{"seconds": %g, "abundance": %.10g, "se": %.10g}\n', seconds, found[1], found[2]))
