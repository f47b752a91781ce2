# Fits 200 simulated series of 100 days with EpiEstim, over the one window of days 2 to 100, and
# prints the series and the answers, so that the same series can be fitted again.
suppressMessages(library(EpiEstim))
data(Flu2009)
set.seed(1)
weights <- Flu2009$si_distr[-1]
simulate <- function() {
  cases <- c(100, numeric(99))
  for (day in 2:100) {
    lags <- seq_len(min(day - 1, length(weights)))
    cases[day] <- rpois(1, 1.1 * sum(cases[day - lags] * weights[lags]))
  }
  cases
}
series <- replicate(200, simulate(), simplify = FALSE)
config <- make_config(list(si_distr = Flu2009$si_distr, t_start = 2, t_end = 100))
fit <- function(cases) {
  result <- estimate_R(cases, method = "non_parametric_si", config = config)$R
  c(result[["Mean(R)"]], result[["Quantile.0.025(R)"]], result[["Quantile.0.975(R)"]])
}
invisible(fit(series[[1]]))
seconds <- system.time(answers <- lapply(series, fit))[["elapsed"]]
numbers <- function(values) sprintf("[%s]", paste(sprintf("%.17g", values), collapse = ","))
cat(sprintf(
  '{"version": "%s", "rate": %f, "weights": %s, "series": %s, "answers": %s}\n',
  packageVersion("EpiEstim"), length(series) / seconds, numbers(weights),
  numbers(unlist(series)), numbers(unlist(answers))
))
