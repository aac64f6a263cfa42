# Writes spacing.csv: R gstat's kriging errors at the centre of a square grid's cell. Run from this folder.
suppressMessages({library(sp); library(gstat)})
models <- list(
  "19.98 nugget + 98.34 exponential(174)" = vgm(98.34, "Exp", 174, 19.98),
  "0.004535 nugget + 0.01524 spherical(426)" = vgm(0.01524, "Sph", 426, 0.004535),
  "8.7 nugget + 0.05 linear" = vgm(0.05, "Lin", 0, 8.7)
)
rows <- NULL
for (name in names(models)) for (block in c(0, 20, 50, 100)) for (neighbours in c(25, 32)) {
  result <- ossfim(c(150, 245, 322, 500), block, models[[name]], nmax = neighbours)
  rows <- rbind(rows, data.frame(model = name, neighbours, block, spacing = result$spacing, error = result$kriging.se))
}
write.csv(rows, "spacing.csv", row.names = FALSE)
