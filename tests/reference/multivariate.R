# Writes multivariate.csv and wilks.csv: R's answers on Meuse. Run from this folder: Rscript multivariate.R
meuse <- read.csv("../../examples/meuse.csv", stringsAsFactors = TRUE, na.strings = c("", "NA"))
metals <- log(meuse[c("cadmium", "copper", "lead", "zinc")])
numbers <- cbind(metals, elev = log(meuse$elev))
components <- prcomp(numbers, scale. = TRUE)

# Organic matter and land use have gaps.
mixed <- data.frame(meuse[c("zinc", "elev", "om", "landuse")], soil = factor(meuse$soil))
agreement <- function(v) if (is.factor(v)) outer(v, v, "==") else 1 - abs(outer(v, v, "-")) / diff(range(v, na.rm = TRUE))
similarity <- apply(simplify2array(lapply(mixed, agreement)), 1:2, mean, na.rm = TRUE)
coordinates <- cmdscale(sqrt(2 * (1 - similarity)), 3)

set.seed(1)
fits <- lapply(2:6, function(g) kmeans(scale(numbers), g, 100, nstart = 2000))
wilks <- sapply(fits, function(fit) summary(manova(as.matrix(numbers) ~ factor(fit$cluster)), test = "Wilks")$stats[1, 2])

scores <- data.frame(component = unname(components$x), coordinate = unname(coordinates))
write.csv(signif(scores, 11), "multivariate.csv", row.names = FALSE)
within <- sapply(fits, function(fit) fit$tot.withinss / fit$totss)
write.csv(data.frame(classes = 2:6, within, wilks), "wilks.csv", row.names = FALSE)
