# Fits samples with fdapace or face, for own_times.py: Rscript own_times.R PACKAGE FILE
# FILE has the columns sample, id, time, value and held. Held values are predicted from the others.
# Each sample gives a line: "found", the number of components, the CPU seconds, the predictions.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(arguments[1], character.only = TRUE))
cpu <- function(timing) timing[["user.self"]] + timing[["sys.self"]]

with_fdapace <- function(visits, known, held) {
  # Times are rounded to a hundredth of their range, on which fdapace is several times as quick.
  first <- min(known$time)
  step <- diff(range(known$time)) / 100
  known$time <- first + step * round((known$time - first) / step)
  known <- aggregate(value ~ time + id, known, mean)
  values <- split(known$value, known$id)
  options <- list(dataType = "Sparse", methodSelectK = "BIC")
  timing <- system.time(fit <- FPCA(values, split(known$time, known$id), options))
  paths <- fitted(fit)[match(held$id, names(values)), , drop = FALSE]
  predict_one <- function(row) approx(fit$workGrid, paths[row, ], held$time[row], rule = 2)$y
  c(fit$selectK, cpu(timing), vapply(seq_len(nrow(held)), predict_one, 0))
}

with_face <- function(visits, known, held) {
  as_input <- function(rows) data.frame(argvals = rows$time, subj = rows$id, y = rows$value)
  timing <- system.time(fit <- face.sparse(as_input(known)))
  visits$value[visits$held == 1] <- NA
  predicted <- predict(fit, as_input(visits))$y.pred[visits$held == 1]
  c(length(fit$eigenvalues), cpu(timing), predicted)
}

with_package <- if (arguments[1] == "fdapace") with_fdapace else with_face
everything <- read.csv(arguments[2])
for (visits in split(everything, everything$sample)) {
  found <- with_package(visits, visits[visits$held == 0, ], visits[visits$held == 1, ])
  cat("\nfound", found, "\n")
}
