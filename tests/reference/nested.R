# Writes nested_surveys.csv and nested_components.csv: made-up nested surveys, and their components of variance by
# nlme::lme (REML) and the mean squares of lm. Run from this folder.
library(nlme)
set.seed(7)
full <- expand.grid(stage5 = 1:2, stage4 = 1:2, stage3 = 1:2, stage2 = 1:2, stage1 = 1:9)[5:1]
kept <- list(
  balanced = rep(TRUE, 144), half = full$stage5 == 1 | full$stage4 == 1, ragged = runif(144) < 0.6,
  zero = full$stage5 == 1 | full$stage4 == 1
)
surveys <- components <- NULL
for (name in names(kept)) {
  survey <- full[kept[[name]], ]
  groups <- lapply(1:5, function(stage) interaction(survey[1:stage], drop = TRUE))
  deviations <- if (name == "zero") c(1, 0, 0, 1.2, 0.7) else c(3, 2, 1.5, 1.2, 0.7)
  survey$z <- round(50 + Reduce(`+`, Map(function(g, s) rnorm(nlevels(g), 0, s)[g], groups, deviations)), 3)
  control <- lmeControl(msMaxIter = 500, niterEM = 500, returnObject = TRUE)
  fit <- lme(z ~ 1, survey, ~ 1 | stage1 / stage2 / stage3 / stage4, method = "REML", control = control)
  reml <- c(sapply(as.matrix(fit$modelStruct$reStruct), c)[paste0("stage", 1:4)], 1) * fit$sigma^2
  table <- anova(lm(survey$z ~ groups[[1]] + groups[[2]] + groups[[3]] + groups[[4]]))
  surveys <- rbind(surveys, cbind(name, survey))
  components <- rbind(components, data.frame(name, reml, log_likelihood = fit$logLik, mean_square = table$`Mean Sq`))
}
write.csv(surveys, "nested_surveys.csv", row.names = FALSE, quote = FALSE)
write.csv(components, "nested_components.csv", row.names = FALSE, quote = FALSE)
