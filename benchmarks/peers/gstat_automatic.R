# Fits a model as gstat does by itself, kriges with all points, and prints a prediction and a variance for each target.
# Arguments: the training file, the test file, and the columns of x, y and the value.
suppressMessages({library(sp); library(gstat)})
arguments <- commandArgs(trailingOnly = TRUE)
read <- function(path) {
  points <- setNames(read.csv(path)[arguments[3:5]], c("x", "y", "z"))
  coordinates(points) <- ~ x + y
  points
}
training <- read(arguments[1])
candidates <- vgm(c("Sph", "Exp", "Gau", "Mat"))
model <- suppressWarnings(fit.variogram(variogram(z ~ 1, training), candidates, fit.kappa = TRUE))
result <- krige(z ~ 1, training, read(arguments[2]), model, debug.level = 0)
write.table(result@data, row.names = FALSE, col.names = FALSE)
