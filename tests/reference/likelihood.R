# Writes likelihood.csv: the fits of nlme::gls to ln zinc on Meuse. Run from this folder: Rscript likelihood.R
library(nlme)
meuse <- read.csv("../../examples/meuse.csv")
trends <- list(constant = log(zinc) ~ 1, linear = log(zinc) ~ x + y, dist = log(zinc) ~ sqrt(dist))
structures <- list(exponential = corExp, gaussian = corGaus, spherical = corSpher)
cases <- rbind(
  expand.grid(structure = names(structures), trend = "dist", method = c("REML", "ML"), start = 400),
  data.frame(structure = "exponential", trend = c("constant", "linear"), method = "ML", start = 1000),
  data.frame(structure = "gaussian", trend = c("constant", "linear"), method = "REML", start = 500)
)
rows <- lapply(seq_len(nrow(cases)), function(index) with(lapply(cases[index, ], as.vector), {
  correlation <- structures[[structure]](c(start, 0.1), ~ x + y, nugget = TRUE)
  fit <- gls(trends[[trend]], meuse, correlation, method = method)
  found <- coef(fit$modelStruct$corStruct, unconstrained = FALSE)
  last <- length(coef(fit))
  data.frame(
    structure, trend, method, log_likelihood = c(logLik(fit)), aic = AIC(fit), sill = fit$sigma^2,
    nugget = fit$sigma^2 * found[["nugget"]], distance = found[["range"]], coefficient = coef(fit)[[last]],
    # For ML, gls inflates the covariance by n / (n - p).
    error = sqrt(vcov(fit)[last, last] * if (method == "ML") 1 - last / nrow(meuse) else 1),
    log_distance_error = sqrt(fit$apVar[1, 1])
  )
}))
write.csv(do.call(rbind, rows), "likelihood.csv", row.names = FALSE, quote = FALSE)
