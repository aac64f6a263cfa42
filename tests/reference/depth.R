# Writes depth_samples.csv and depth.csv: R gstat's kriging in three dimensions. Run from this folder: Rscript depth.R
suppressMessages({library(sp); library(gstat)})
set.seed(1)
holes <- data.frame(x = round(runif(12, 0, 400)), y = round(runif(12, 0, 300)))
samples <- data.frame(holes[rep(1:12, each = 4), ], depth = round(c(5, 30, 60, 95) + runif(48, -5, 5)))
samples$z <- round(5 + sin(samples$x / 70) + samples$y / 200 + samples$depth / 50 + rnorm(48, 0, 0.3), 3)
write.csv(samples, "depth_samples.csv", row.names = FALSE)
targets <- expand.grid(x = seq(50, 350, 100), y = seq(250, 50, -100), depth = c(10, 50))
spatial <- function(table) { table$down <- table$depth; coordinates(table) <- ~ x + y + down; table }

plain <- vgm(0.8, "Sph", 200, 0.1, anis = c(0, 0, 0, 1, 60 / 200))
nested <- vgm(0.5, "Exp", 300, anis = c(40, 0, 0, 0.5, 90 / 300), add.to = vgm(0.3, "Sph", 80, 0.05, anis = c(0, 0, 0, 1, 0.25)))
both <- "0.05 nugget + 0.3 spherical(80, vertical=20) + 0.5 exponential(300, minor=150, azimuth=40, vertical=90)"
cases <- list(list("0.1 nugget + 0.8 spherical(200, vertical=60)", plain, z ~ 1),
              list(paste0(both, "; trend=linear"), nested, z ~ depth),
              list(paste0(both, "; trend=quadratic"), nested, z ~ depth + I(depth^2)))
rows <- lapply(cases, function(case) {
  kriged <- krige(case[[3]], spatial(samples), spatial(targets), case[[2]], debug.level = 0)
  data.frame(model = case[[1]], prediction = signif(kriged$var1.pred, 10), variance = signif(kriged$var1.var, 10))
})
write.csv(do.call(rbind, rows), "depth.csv", row.names = FALSE)
