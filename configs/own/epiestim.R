# Estimates R by EpiEstim (Cori et al. 2013), on the window of each observation.
suppressMessages(library(EpiEstim))
paths <- commandArgs(trailingOnly = TRUE)
table <- read.csv(paths[1])

# The weights `a` and the `level` of SPREADLAB_KNOWN, without a JSON package.
known <- Sys.getenv("SPREADLAB_KNOWN")
weights <- as.numeric(strsplit(sub('.*"a":\\[([^]]*)\\].*', "\\1", known), ",")[[1]])
level <- as.numeric(sub('.*"level":([^,}]*).*', "\\1", known))

estimate <- function(rows) {
  window <- which(rows$in_mask == 1)
  config <- make_config(list(si_distr = c(0, weights), t_start = min(window), t_end = max(window)))
  fit <- suppressWarnings(estimate_R(rows$count, method = "non_parametric_si", config = config))$R
  mean <- fit[["Mean(R)"]]
  sd <- fit[["Std(R)"]]
  # EpiEstim gives only some quantiles of its gamma posterior.
  ends <- qgamma(0.5 + c(-1, 1) * level / 2, shape = (mean / sd)^2, scale = sd^2 / mean)
  data.frame(id = rows$id[1], parameter = "theta", estimate = mean, std_error = sd, ci_low = ends[1], ci_high = ends[2])
}
write.csv(do.call(rbind, lapply(split(table, table$id), estimate)), paths[2], row.names = FALSE)
