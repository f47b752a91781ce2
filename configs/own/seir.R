# An SEIR epidemic in a closed population, as a simulator for spreadlab: Rscript seir.R INPUT OUTPUT
#
# Susceptibles run out, so R falls as the epidemic goes on. The column `theta` says what it was.
paths <- commandArgs(trailingOnly = TRUE)
parameters <- Sys.getenv("SPREADLAB_PARAMETERS")

# One number of the JSON. For anything more, use jsonlite::fromJSON.
number <- function(name) {
  as.numeric(sub(sprintf('.*"%s":([-+.0-9eE]+).*', name), "\\1", parameters))
}
steps <- number("steps")
population <- number("population")
r0 <- number("r0")

# A case is exposed for a day, and then infectious for three, which is the config's `a`.
weights <- c(0, 1, 1, 1) / 3

run <- function(id, seed) {
  set.seed(seed)
  count <- c(rep(10, 4), numeric(steps))
  theta <- rep(NA, length(count))
  susceptible <- population - sum(count)
  for (day in 4 + seq_len(steps)) {
    infectious <- sum(weights * count[day - 1:4])
    risk <- 1 - exp(-r0 * infectious / population)
    theta[day] <- if (infectious > 0) susceptible * risk / infectious else r0 * susceptible / population
    count[day] <- rbinom(1, susceptible, risk)
    susceptible <- susceptible - count[day]
  }
  data.frame(id, step = -3:steps, count, theta)
}

wanted <- read.csv(paths[1])
write.csv(do.call(rbind, Map(run, wanted$id, wanted$seed)), paths[2], row.names = FALSE)
