# Writes cokriging.csv, cokriging_validation.csv and cross_variograms.csv: R gstat's answers on Meuse.
# Run from this folder: Rscript cokriging.R
suppressMessages({library(sp); library(gstat)})
meuse <- read.csv("../../examples/meuse.csv")
targets <- read.csv("../../examples/meuse_grid.csv")[seq(7, 3103, by = 260), ]
coordinates(meuse) <- ~ x + y
coordinates(targets) <- ~ x + y

row <- seq_len(nrow(meuse)) - 1
layouts <- list(same = list(row >= 0, row >= 0, row >= 0),
                partly = list(row %% 3 == 0, row >= 0, row %% 2 == 0),
                apart = list(row %% 3 == 0, row %% 3 == 1, row %% 3 == 2))
model <- function(nugget, short, long) vgm(long, "Exp", 700, add.to = vgm(short, "Sph", 400, nugget), anis = c(40, 0.5))
build <- function(layout, nmax = Inf, maxdist = Inf) {
  add <- function(g, id, formula, used, model) gstat(g, id, formula, meuse[used, ], model = model, nmax = nmax, maxdist = maxdist)
  g <- add(NULL, "zinc", log(zinc) ~ 1, layout[[1]], model(0.05, 0.2, 0.4))
  g <- add(g, "copper", copper ~ 1, layout[[2]], model(90, 200, 350))
  g <- add(g, "elev", elev ~ 1, layout[[3]], model(0.4, 0.3, 0.6))
  g <- gstat(g, c("zinc", "copper"), model = model(1.2, 5, 10))
  g <- gstat(g, c("zinc", "elev"), model = model(-0.04, -0.15, -0.3))
  gstat(g, c("copper", "elev"), model = model(-1, -4, -8))
}

nodes <- (1:24 - 0.5) / 24 * 80 - 40
rows <- list()
checks <- list()
for (layout in names(layouts)) for (max_points in c(0, 10)) {
  g <- build(layouts[[layout]], if (max_points) max_points else Inf)
  for (block in c(0, 80)) {
    result <- predict(g, targets, debug.level = 0, block = if (block) expand.grid(x = nodes, y = nodes) else numeric(0))
    rows[[length(rows) + 1]] <- data.frame(layout, max_points, block, coordinates(targets),
                                           prediction = signif(result$zinc.pred, 13), variance = signif(result$zinc.var, 13))
  }
  for (whole_sites in if (layout == "same") c(0, 1) else 0) {
    result <- gstat.cv(g, remove.all = whole_sites == 1, verbose = FALSE, debug.level = 0)[1:12, ]
    checks[[length(checks) + 1]] <- data.frame(layout, max_points, whole_sites,
                                               predicted = signif(result[[1]], 13), variance = signif(result[[2]], 13))
  }
}
write.csv(do.call(rbind, rows), "cokriging.csv", row.names = FALSE)
write.csv(do.call(rbind, checks), "cokriging_validation.csv", row.names = FALSE)
table <- variogram(build(layouts$same))
write.csv(data.frame(id = table$id, lag = signif(table$dist, 13), semivariance = signif(table$gamma, 13), pairs = table$np),
          "cross_variograms.csv", row.names = FALSE)
