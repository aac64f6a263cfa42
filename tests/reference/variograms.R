# Writes variograms.csv: R gstat's variograms of Meuse. Run from this folder: Rscript variograms.R
suppressMessages({library(sp); library(gstat)})
meuse <- read.csv("../../examples/meuse.csv")
coordinates(meuse) <- ~ x + y
# No distance falls on an edge of these classes, which gstat closes at the other end.
case <- function(name, formula, ...) {
  table <- variogram(formula, meuse, width = 170.3, cutoff = 1362.4, ...)
  data.frame(case = name, lag = signif(table$dist, 13), semivariance = signif(table$gamma, 13), pairs = table$np)
}
write.csv(rbind(
  case("directions", log(zinc) ~ 1, alpha = c(0, 45, 90, 135), tol.hor = 22.5),
  case("cressie", log(zinc) ~ 1, cressie = TRUE),
  case("trend", log(zinc) ~ x + y),
  case("indicator", I(zinc > 500) ~ 1)
), "variograms.csv", row.names = FALSE)
