# A subject in R, for:  hypersimplex audit --exec "Rscript examples/pivotal.R UPpivotal"
#
# Each line in is {"x": [...], "seeds": [...]}, and each line out is {"samples": [[0, 3], ...]}.
# The argument names a function of the sampling package that turns inclusion probabilities into a
# vector of 0s and 1s, such as UPpivotal, UPsystematic or UPtille.

library(sampling)

draw <- match.fun(c(commandArgs(trailingOnly = TRUE), "UPpivotal")[1])

# The requests are flat enough to read without a JSON package.
numbers <- function(request, key) {
  inside <- sub(sprintf('.*"%s": *\\[([^]]*)\\].*', key), "\\1", request, perl = TRUE)
  scan(text = inside, sep = ",", quiet = TRUE)
}

input <- file("stdin", open = "r")
while (length(request <- readLines(input, n = 1)) > 0) {
  x <- numbers(request, "x")
  samples <- vapply(numbers(request, "seeds"), function(seed) {
    set.seed(seed)
    positions <- which(draw(x) > 0.5) - 1L # positions count from zero
    paste0("[", paste(positions, collapse = ","), "]")
  }, character(1))
  cat('{"samples": [', paste(samples, collapse = ","), "]}\n", sep = "")
  flush(stdout())
}
