# Times one R expression, which may use `samples` (x, y, z), `grid` and `maps()`.
# Arguments: the scratch folder, the cells along a side of the grid, and the expression.
suppressMessages({library(sp); library(gstat)})
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
cells <- as.integer(arguments[2])
path <- file.path(folder, "samples.bin")
samples <- as.data.frame(matrix(readBin(path, "double", file.size(path) / 8), ncol = 3, byrow = TRUE))
names(samples) <- c("x", "y", "z")
coordinates(samples) <- ~ x + y
if (cells > 0) {
  centres <- (seq_len(cells) - 0.5) * 10000 / cells
  grid <- expand.grid(x = centres, y = rev(centres))
  coordinates(grid) <- ~ x + y
}
maps <- function(result) c(result[[1]], result[[2]])

times <- system.time(answer <- eval(parse(text = arguments[3])))
peak <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
writeBin(as.double(answer), file.path(folder, "answer.bin"))
cat(sprintf('\n{"seconds": %f, "cpu": %f, "megabytes": %f}\n', times[["elapsed"]], sum(times[1:2]),
            as.numeric(gsub("[^0-9]", "", peak)) / 1024))
