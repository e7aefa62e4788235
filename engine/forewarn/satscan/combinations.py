"""Options that are each implemented, but cannot be used together."""

from forewarn.errors import InputError, Problem
from forewarn.satscan.parameters import BERNOULLI, GENERIC, PERMUTATION, POISSON, ParameterFile

_DAILY = (3, GENERIC)


def check_combinations(prm: ParameterFile, data_sets: int) -> None:
    given = prm.parameters
    model, weekdays = given.model_type, given.adjust_for_weekly_trends
    trend, spatial = given.time_trend_adjustment_type, given.spatial_adjustment_type
    neighbours = given.use_neighbors_file and not given.purely_temporal
    by_day = given.time_aggregation_units in _DAILY and given.time_aggregation_length == 1
    clashes = {
        "ModelType 2, space-time permutation, needs AnalysisType 3 or 4.": (
            model == PERMUTATION and given.analysis_type not in (3, 4)
        ),
        "MultipleDataSetsPurposeType is 1 (adjustment), which is not supported. "
        "It takes 0 (multivariate).": given.multiple_data_sets_purpose_type == 1 and data_sets > 1,
        "PValueReportType is 3 (Gumbel), which holds only for ScanAreas 1.": (
            given.p_value_report_type == 3 and given.scan_areas != 1
        ),
        "TimeTrendAdjustmentType is not supported, except with ModelType 0 (Poisson).": (
            trend and model != POISSON
        ),
        "SpatialAdjustmentType is not supported, except with ModelType 0 (Poisson).": (
            spatial and model != POISSON
        ),
        "AdjustForWeeklyTrends is not supported with ModelType 1 (Bernoulli).": (
            weekdays and model == BERNOULLI
        ),
        "AdjustForWeeklyTrends needs dates by day: see PrecisionCaseTimes.": (
            weekdays and given.precision_case_times not in _DAILY
        ),
        "AdjustForWeeklyTrends under the Poisson model needs an analysis over time, with a "
        "TimeAggregationLength of one day.": (
            weekdays and model == POISSON and (given.analysis_type == 1 or not by_day)
        ),
        "AdjustForWeeklyTrends cannot be combined with a nonparametric TimeTrendAdjustmentType, "
        "which already adjusts for each day.": weekdays and trend in (1, 4),
        "a nonparametric TimeTrendAdjustmentType leaves a purely temporal analysis nothing to "
        "find.": trend in (1, 4) and given.purely_temporal,
        "SpatialAdjustmentType leaves a purely spatial analysis nothing to find.": (
            spatial and given.analysis_type == 1
        ),
        "TimeTrendAdjustmentType 4 and SpatialAdjustmentType 1 cannot both stratify the "
        "replicates. Set SpatialAdjustmentType=2.": trend == 4 and spatial == 1,
        "TimeStratifiedAdjLength is not supported, except for strata of one interval.": (
            trend == 4
            and given.time_stratified_adj_length not in (0, 1, given.time_aggregation_length)
        ),
        "UseNeighborsFile gives no distances, so it cannot be combined with "
        "UseDistanceFromCenterOption.": neighbours and given.use_distance_from_center_option,
        "UseNeighborsFile cannot be combined with UseLocationsNetworkFile.": (
            neighbours and given.use_locations_network_file
        ),
        "SpatialWindowShapeType 1 (ellipses) cannot be combined with UseLocationsNetworkFile.": (
            given.elliptic and given.use_locations_network_file
        ),
    }
    if problems := [Problem(cause) for cause, holds in clashes.items() if holds]:
        raise InputError.listing(prm.path.name, problems)
