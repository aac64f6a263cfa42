# Writes universal.csv and polygons.csv: R gstat's answers on Meuse. Run from this folder: Rscript universal.R
suppressMessages({library(sp); library(gstat)})
meuse <- read.csv("../../examples/meuse.csv")
grid <- read.csv("../../examples/meuse_grid.csv")
coordinates(meuse) <- ~ x + y
gridded(grid) <- ~ x + y
# As in QGIS, samples take their covariates from the cells that hold them.
cell <- function(points) paste((points$x - 178440) %/% 40, (333760 - points$y) %/% 40)
held <- match(cell(meuse), cell(grid))
meuse$dist <- grid$dist[held]
meuse$ffreq <- grid$ffreq[held]
targets <- as(grid, "SpatialPointsDataFrame")[seq(7, 3103, by = 260), ]
for (name in c("meuse", "targets")) {
  points <- get(name)
  points$u <- (points$x - 180000) / 1000
  points$v <- (points$y - 331500) / 1000
  assign(name, points)
}
model <- vgm(0.2, "Sph", 800, 0.06)

rows <- list()
add <- function(case, formula, max_points = 0, used = model, at = targets, ...) {
  result <- krige(formula, meuse, at, used, nmax = if (max_points) max_points else Inf, debug.level = 0, ...)
  rows[[length(rows) + 1]] <<- data.frame(case, max_points, coordinates(at),
                                          prediction = signif(result[[1]], 13), variance = signif(result[[2]], 13))
}
for (max_points in c(0, 30)) {
  add("linear", log(zinc) ~ u + v, max_points)
  add("quadratic", log(zinc) ~ u + v + I(u^2) + I(u * v) + I(v^2), max_points)
  add("dist", log(zinc) ~ sqrt(dist), max_points)
  add("indicator", I(zinc > 500) ~ 1, max_points)
  add("error", log(zinc) ~ 1, max_points, vgm(0.04, "Err", 0, add.to = vgm(0.2, "Sph", 800, 0.02)))
}
add("classes", log(zinc) ~ factor(ffreq))
add("everything", log(zinc) ~ u + v + sqrt(dist) + factor(ffreq))
steps <- (1:40 - 20.5) * 5
add("linear block", log(zinc) ~ x + y, block = expand.grid(x = steps, y = steps))
write.csv(do.call(rbind, rows), "universal.csv", row.names = FALSE)

ring <- function(x, y, hole = FALSE) Polygon(cbind(c(x, x[1]), c(y, y[1])), hole)
shapes <- list(
  triangle = list(ring(c(179200, 179900, 179500), c(330200, 330400, 331000))),
  holed = list(ring(c(180000, 180000, 180600, 180600), c(331500, 332100, 332100, 331500)),
               ring(c(180200, 180500, 180500, 180200), c(331600, 331600, 331900, 331900), TRUE)),
  parts = list(ring(c(179000, 179000, 179200, 179200), c(330000, 330200, 330200, 330000)),
               ring(c(180800, 180800, 181100, 181100), c(333000, 333200, 333200, 333000))))
polygons <- SpatialPolygons(Map(Polygons, shapes, names(shapes)))
result <- predict(gstat(formula = log(zinc) ~ 1, data = meuse, model = model), polygons, debug.level = 0,
                  sps.args = list(n = 8000, type = "regular", offset = c(0.5, 0.5)))
write.csv(data.frame(name = names(shapes), prediction = signif(result$var1.pred, 7), variance = signif(result$var1.var, 7)),
          "polygons.csv", row.names = FALSE)
