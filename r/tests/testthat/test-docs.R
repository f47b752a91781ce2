test_that("the R code of the README and the docs runs", {
  checkout <- Sys.getenv("SPREADLAB_CHECKOUT")
  skip_if(checkout == "", "SPREADLAB_CHECKOUT names no checkout with the docs")
  in_scratch()
  shell_out("init quickstart mean-ratio")
  for (page in c("README.md", "docs/r.md", "docs/guide.md")) {
    text <- paste(readLines(file.path(checkout, page), encoding = "UTF-8"), collapse = "\n")
    blocks <- grep("^r\n", strsplit(text, "```", fixed = TRUE)[[1]], value = TRUE)
    expect_gt(length(blocks), 0)
    code <- parse(text = substring(blocks, 3))
    summary <- suppressWarnings(suppressMessages(eval(code, new.env(parent = globalenv()))))
  }
  # The guide's function is `clse` on the last week, which is close to unbiased while cases grow.
  expect_lt(abs(summary$bias[summary$estimator == "last-week" & summary$param_theta == 1.3]), 0.01)
})
