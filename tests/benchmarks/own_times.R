# Fits one sample with fdapace or face, for own_times.py: Rscript own_times.R PACKAGE FILE
# FILE has the columns id, time, value and held. The held values are predicted from the others.
# The last line of output is the number of components, the CPU seconds, and the predictions.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(arguments[1], character.only = TRUE))
visits <- read.csv(arguments[2])
known <- visits[visits$held == 0, ]
held <- visits[visits$held == 1, ]
cpu <- function(timing) timing[["user.self"]] + timing[["sys.self"]]

with_fdapace <- function() {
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

with_face <- function() {
  as_input <- function(rows) data.frame(argvals = rows$time, subj = rows$id, y = rows$value)
  timing <- system.time(fit <- face.sparse(as_input(known)))
  visits$value[visits$held == 1] <- NA
  predicted <- if (nrow(held)) predict(fit, as_input(visits))$y.pred[visits$held == 1]
  c(length(fit$eigenvalues), cpu(timing), predicted)
}

found <- if (arguments[1] == "fdapace") with_fdapace() else with_face()
cat("\n", found, "\n")
