# Writes kriging.csv and validation.csv: R gstat's answers on Meuse. Run from this folder: Rscript kriging.R
suppressMessages({library(sp); library(gstat)})
meuse <- read.csv("../../examples/meuse.csv")
targets <- read.csv("../../examples/meuse_grid.csv")[seq(7, 3103, by = 260), ]
coordinates(meuse) <- ~ x + y
coordinates(targets) <- ~ x + y

nested <- vgm(0.3, "Sph", 200, 0.05)
models <- list(
  "0.6 nugget" = vgm(0.6, "Nug", 0),
  "0.05 nugget + 0.59 spherical(897)" = vgm(0.59, "Sph", 897, 0.05),
  "0.64 spherical(897)" = vgm(0.64, "Sph", 897),
  "0.05 nugget + 0.59 circular(800)" = vgm(0.59, "Cir", 800, 0.05),
  "0.05 nugget + 0.59 pentaspherical(1100)" = vgm(0.59, "Pen", 1100, 0.05),
  "0.01 nugget + 0.7 exponential(450)" = vgm(0.7, "Exp", 450, 0.01),
  "0.12 nugget + 0.5 gaussian(400)" = vgm(0.5, "Gau", 400, 0.12),
  "0.08 nugget + 0.55 stable(400, exponent=1.4)" = vgm(0.55, "Exc", 400, 0.08, kappa = 1.4),
  "0.09 nugget + 0.57 matern(200, smoothness=1.5)" = vgm(0.57, "Mat", 200, 0.09, kappa = 1.5),
  "0.09 nugget + 0.57 matern(140, smoothness=2.5)" = vgm(0.57, "Mat", 140, 0.09, kappa = 2.5),
  "0.05 nugget + 0.6 matern(300, smoothness=0.8)" = vgm(0.6, "Mat", 300, 0.05, kappa = 0.8),
  "0.07 nugget + 0.6 whittle(260)" = vgm(0.6, "Bes", 260, 0.07),
  "0.15 nugget + 0.45 sinc(220)" = vgm(0.45, "Hol", 220, 0.15),
  "0.1 nugget + 0.0005 linear" = vgm(0.0005, "Lin", 0, 0.1),
  "0.1 nugget + 0.00002 power(exponent=1.5)" = vgm(0.00002, "Pow", 1.5, 0.1),
  "0.05 nugget + 0.3 spherical(200) + 0.3 exponential(900)" = vgm(0.3, "Exp", 900, add.to = nested),
  "0.05 nugget + 0.59 spherical(1200, minor=600, azimuth=40)" = vgm(0.59, "Sph", 1200, 0.05, anis = c(40, 0.5)),
  "0.05 nugget + 0.3 spherical(200) + 0.3 exponential(900, minor=225, azimuth=125)" =
    vgm(0.3, "Exp", 900, add.to = nested, anis = c(125, 0.25)),
  "0.1 nugget + 0.0005 linear(ratio=0.5, azimuth=30)" = vgm(0.0005, "Lin", 0, 0.1, anis = c(30, 0.5))
)

rows <- list()
add <- function(text, max_points, radius = NA, mean = NA, min_points = 1) {
  result <- krige(log(zinc) ~ 1, meuse, targets, models[[text]], debug.level = 0, nmin = min_points,
                  nmax = if (max_points) max_points else Inf, maxdist = if (is.na(radius)) Inf else radius,
                  beta = if (is.na(mean)) NULL else mean)
  rows[[length(rows) + 1]] <<- data.frame(model = text, max_points, min_points, radius, mean, coordinates(targets),
                                          prediction = signif(result[[1]], 13), variance = signif(result[[2]], 13))
}
for (text in names(models)) for (max_points in c(0, 20)) add(text, max_points)
spherical <- names(models)[2]
for (max_points in c(0, 20)) add(spherical, max_points, mean = 5.9)
add(spherical, 0, radius = 350)
add(spherical, 8, radius = 250, min_points = 4)
write.csv(do.call(rbind, rows), "kriging.csv", row.names = FALSE)

validation <- function(nmax) krige.cv(log(zinc) ~ 1, meuse, models[[spherical]], nmax = nmax, verbose = FALSE)
all_points <- validation(Inf)
nearest <- validation(20)
write.csv(signif(data.frame(predicted_0 = all_points[[1]], variance_0 = all_points[[2]],
                            predicted_20 = nearest[[1]], variance_20 = nearest[[2]]), 13),
          "validation.csv", row.names = FALSE)

# errors.csv: each sample has its own standard error, which gstat takes as a weight of one over its square.
meuse$error <- 0.02 * (seq_len(nrow(meuse)) %% 25 + 1)
places <- rbind(SpatialPoints(coordinates(targets)), SpatialPoints(coordinates(meuse)[1:4, ]))
rows <- lapply(c(0, 12), function(most) {
  found <- krige(log(zinc) ~ 1, meuse, places, vgm(0.59, "Sph", 897, 0.05), weights = 1 / meuse$error^2,
                 nmax = if (most) most else Inf, debug.level = 0)
  data.frame(max_points = most, coordinates(found), prediction = found$var1.pred, variance = found$var1.var)
})
write.csv(format(do.call(rbind, rows), digits = 15), "errors.csv", row.names = FALSE, quote = FALSE)
