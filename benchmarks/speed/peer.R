# R as a peer, with the same job and result files as peer.py.
suppressMessages(library(forecast))
paths <- commandArgs(trailingOnly = TRUE)
job <- jsonlite::fromJSON(paths[1], simplifyMatrix = FALSE)

one <- function(y) {
  if (is.null(job$orders)) {
    return(forecast(auto.arima(ts(y, frequency = job$season)), h = job$size)$mean)
  }
  # stats::arima is what forecast::Arima calls, without the wrapper's extra work.
  seasonal <- list(order = c(job$orders[4], 0, job$orders[6]), period = job$season)
  coef(arima(y, c(job$orders[1], 0, job$orders[3]), seasonal, include.mean = FALSE))
}
attempt <- function(y) tryCatch(as.numeric(suppressWarnings(one(y))), error = function(e) rep(NA, job$size))

started <- Sys.time()
values <- parallel::mclapply(job$series, attempt, mc.cores = job$cores, mc.preschedule = FALSE)
seconds <- as.numeric(Sys.time() - started, units = "secs")
jsonlite::write_json(list(seconds = seconds, values = values), paths[2], digits = NA, na = "null", auto_unbox = TRUE)
