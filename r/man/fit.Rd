\name{fit}
\alias{fit}
\alias{write_report}
\alias{print.spreadlab_fit}
\title{Fit Case Counts or Maps}
\description{
Fits your own data, as \code{spreadlab fit} does. Printed, a fit is the command's answer.
RStudio and knitted documents show its figure too.
}
\usage{
fit(model, data, ...)

write_report(fit, path)
}
\arguments{
\item{model}{\code{"branching"} for case counts, \code{"hosts"} or \code{"discrete-contact"} for
  several surveys, or \code{"contact"} for one map.}
\item{data}{A path, or several for maps; a data frame; a vector or a one-way table of counts; or an
  array of maps as \code{[time, y, x]}, or of a snapshot, in which \code{NA} is unsurveyed.}
\item{...}{The flags of the command, with \code{_} for \code{-}. \code{TRUE} turns a switch on, and
  \code{where} takes a named list. \code{serial_interval} may be a vector of weights from the lag 0
  on, as in EpiEstim. \code{spreadlab fit MODEL --help} lists them.}
\item{fit}{The result of \code{fit}.}
\item{path}{The HTML file to write, with the answer, the figure and the checks.}
}
\value{
\code{fit} gives a list with these items, and \code{write_report} its path.
\item{estimates}{A data frame with the columns of a study's estimates. With
  \code{estimator = "auto"} it has the numbers of the printed answer.}
\item{checks}{A data frame of every check of the data, passed or not.}
\item{risks}{For surveys: each healthy host's risk of infection by the next one.}
\item{quantiles}{For dated counts: the nowcasts and forecasts, in the forecast hubs' layout.}
\item{notes}{What was read, and how.}
\item{text, figure, page}{The answer as text, as SVG and as HTML.}
}
\section{Conditions}{
Every error has the class \code{spreadlab_error}. Bad data or options add
\code{spreadlab_input_error}, and a program that is missing or of another version adds
\code{spreadlab_program_error}. A failed check is a \code{spreadlab_data_warning}, and every warning
is a \code{spreadlab_warning}. The option \code{spreadlab.program} gives the program's path, if it is
not on the \env{PATH}.
}
\examples{
\dontshow{if (nzchar(Sys.which("spreadlab"))) withAutoprint(\{}
set.seed(1)
cases <- data.frame(date = as.Date("2024-03-01") + 0:41, cases = rpois(42, 20 * 1.04^(0:41)))
answer <- fit("branching", cases, si_mean = 4.7, si_sd = 2.9, window = 7, estimator = "auto")
answer
tail(answer$estimates[c("date_end", "estimate", "ci_low", "ci_high")], 3)
write_report(answer, tempfile(fileext = ".html"))
\dontshow{\})}
}
