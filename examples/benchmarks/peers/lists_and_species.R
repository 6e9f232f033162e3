# Times a loop over glm.fit, or vegan's estimateR and rarefy. Needs Debian's r-cran-vegan.
#
#   Rscript lists_and_species.R lists DESIGN MODELS TABLES
#   Rscript lists_and_species.R species COUNTS SIZES
args <- commandArgs(trailingOnly = TRUE)
given <- lapply(args[-1], function(path) as.matrix(read.table(path)))

if (args[1] == "lists") {
  choose <- function(counts) {
    fits <- apply(given[[2]] > 0, 1, function(model) {
      fit <- glm.fit(given[[1]][, model], counts, family = poisson())
      c(fit$aic + sum(model) * (log(sum(counts)) - 2), sum(counts) + exp(tail(fit$coefficients, 1)))
    })
    fits[2, which.min(fits[1, ])]
  }
  work <- function() sum(apply(given[[3]], 1, choose))
} else {
  suppressMessages(library(vegan))
  work <- function() sum(estimateR(given[[1]])["S.ACE", ]) + sum(rarefy(given[[1]], drop(given[[2]])))
}

check <- work()
seconds <- median(replicate(3, system.time(work())[["elapsed"]]))
cat(sprintf('{"seconds": %g, "check": %.12g}\n', seconds, check))
