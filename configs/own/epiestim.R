# Estimates R by EpiEstim (Cori et al. 2013), on the window of each observation.
suppressMessages(library(EpiEstim))
paths <- commandArgs(trailingOnly = TRUE)
table <- read.csv(paths[1])

# The weights `a` of SPREADLAB_KNOWN, without a JSON package.
weights <- sub('.*"a":\\[([^]]*)\\].*', "\\1", Sys.getenv("SPREADLAB_KNOWN"))
weights <- as.numeric(strsplit(weights, ",")[[1]])

estimate <- function(rows) {
  window <- which(rows$in_mask == 1)
  config <- make_config(list(si_distr = c(0, weights), t_start = min(window), t_end = max(window)))
  fit <- suppressWarnings(estimate_R(rows$count, method = "non_parametric_si", config = config))$R
  data.frame(
    id = rows$id[1], parameter = "theta", estimate = fit[["Mean(R)"]], std_error = fit[["Std(R)"]],
    ci_low = fit[["Quantile.0.025(R)"]], ci_high = fit[["Quantile.0.975(R)"]]
  )
}
write.csv(do.call(rbind, lapply(split(table, table$id), estimate)), paths[2], row.names = FALSE)
