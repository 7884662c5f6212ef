# The mean of exp(Z / 2) for a standard normal Z, which is exp(1 / 8), by antithetic pairs.
#
#   vrcheck validate --truth 1.1331484530668263 -n 1000 --persistent -- Rscript lognormal.R {n}
#
# R starts slowly, so the script stays alive and answers one seed a line. With "wrong-mirror" after
# {n} it has a planted fault: it mirrors Z as 1 - Z, which is right only for a uniform draw.

arguments <- commandArgs(trailingOnly = TRUE)
pairs <- as.numeric(arguments[1]) %/% 2
mirror <- if ("wrong-mirror" %in% arguments) function(z) 1 - z else function(z) -z

input <- file("stdin", open = "r")
while (length(seed <- readLines(input, n = 1)) > 0) {
  set.seed(as.integer(seed))
  z <- rnorm(pairs)
  scores <- (exp(z / 2) + exp(mirror(z) / 2)) / 2
  print(c(mean(scores), sd(scores) / sqrt(pairs)), digits = 17)
  flush(stdout())
}
