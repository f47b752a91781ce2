# A forecaster for spreadlab's backtests: Rscript trend.R INPUT OUTPUT
#
# It carries on the last four weeks' trend on the log scale, and takes no account of late reports.
paths <- commandArgs(trailingOnly = TRUE)
known <- Sys.getenv("SPREADLAB_KNOWN")

# One list of numbers in the JSON. For anything more, use jsonlite::fromJSON.
numbers <- function(name) {
  as.numeric(strsplit(sub(sprintf('.*"%s":\\[([^]]*)\\].*', name), "\\1", known), ",")[[1]])
}
targets <- expand.grid(level = numbers("levels"), horizon = numbers("horizons"))

forecast <- function(rows) {
  # The last row of each date has its count as it stands.
  counts <- log1p(rows$count[!duplicated(rows$date, fromLast = TRUE)])
  changes <- diff(counts)
  centre <- tail(counts, 1) + targets$horizon * mean(tail(changes, 4))
  spread <- sd(diff(changes)) * targets$horizon^0.75
  value <- pmax(0, expm1(centre + spread * qnorm(targets$level)))
  data.frame(id = 0, location = rows$location[1], targets, value)
}

counts <- read.csv(paths[1], colClasses = c(location = "character"))
write.csv(do.call(rbind, lapply(split(counts, counts$location), forecast)), paths[2], row.names = FALSE)
