from ..shared.steps.grid_kriging import GridKriging


class OrdinaryKriging(GridKriging):
    """Maps a variable from point samples, with the error of every cell.

    Choose the samples and a field, and run. With no model given, one is fitted and shown in the report. For skewed
    values, such as concentrations, a warning names the transform that predicts best. Map samples makes such choices
    by itself.

    The prediction is in the field's units, and passes through the samples. The kriging variance is its expected
    squared error, on the scale that was kriged. It is low near samples and high in gaps.

    In the report, check that the model follows the experimental variogram, and that the MSDR of the cross-validation
    is near 1. If both hold, the variance map can be trusted.

    Under Advanced, barriers make distances go around land or walls, and results below a detection limit can be imputed
    from the model.
    """

    ID = "ordinarykriging"
    TITLE = "Ordinary kriging"
    TAGS = "kriging, interpolation, interpolate, surface, raster, map, lognormal, variance, barriers, censored, LOD"
