"""The options of a parameter file that Forewarn does not implement, sorted by what they would do.

Any option that is neither here nor in `Parameters` is refused as unknown.
"""

import re

# Each is refused unless it is off. With it, the analysis types in which it does anything.
_SPATIAL, _SPACE_TIME, _ON_A_MAP, _ALL = (1,), (3, 4), (1, 3, 4), (1, 2, 3, 4, 6)
WOULD_CHANGE_THE_RESULT = {
    "UseGridFile": ("circles around grid points", _ON_A_MAP),
    "UseMetaLocationsFile": ("meta locations", _ON_A_MAP),
    "MultipleCoordinatesType": ("several coordinates for a location", _ON_A_MAP),
    "UseMaxCirclePopulationFileOption": ("a maximum circle size file", _ON_A_MAP),
    "IncludePurelyTemporal": ("purely temporal clusters in a space-time scan", _SPACE_TIME),
    "IncludePurelySpatial": ("purely spatial clusters in a space-time scan", _SPACE_TIME),
    "IsotonicScan": ("the isotonic scan", _ON_A_MAP),
    "UseAdjustmentsByRRFile": ("adjusting for known relative risks", _ALL),
    "AdjustForEarlierAnalyses": ("adjusting for earlier analyses", (4, 6)),
    "PerformStandardDrilldown": ("drilldown", _ON_A_MAP),
    "PerformBernoulliDrilldown": ("drilldown", _ON_A_MAP),
    "CalculateOliveira": ("Oliveira's F", _ALL),
    "CalculateOliviera": ("Oliveira's F", _ALL),
    "PerformPowerEvaluation": ("power evaluation", _ALL),
    "CriteriaForReportingSecondaryClusters": ("overlapping secondary clusters", _ON_A_MAP),
    "ReportGiniClusters": ("Gini clusters", _SPATIAL),
    "UseReportOnlySmallerClusters": ("a separate size limit for reported clusters", _ON_A_MAP),
    "SimulatedDataMethodType": ("replicates from a file", _ALL),
    "RandomlyGenerateSeed": ("a seed that changes from run to run", _ALL),
}

# Options that are implemented, each with the details that are not even read while it is off.
SWITCHES = {
    "SpatialWindowShapeType": ("NonCompactnessPenalty", "EllipseShapes", "EllipseAngles"),
    "RiskLimitHighClusters": ("RiskThresholdHighClusters",),
    "RiskLimitLowClusters": ("RiskThresholdLowClusters",),
    "TimeTrendAdjustmentType": ("TimeTrendPercentage", "TimeStratifiedAdjLength"),
    "SpatialAdjustmentType": (),
    "IterativeScan": ("IterativeScanMaxIterations", "IterativeScanMaxPValue"),
}
FORMER_NAMES = {
    f"SequentialScan{ending}": f"IterativeScan{ending}"
    for ending in ("", "MaxIterations", "MaxPValue")
}

# Outputs that are not made. A note names those that are on.
NOT_WRITTEN = re.compile(
    r"Output\w+|\w+DBase|MostLikelyClusterCaseInfoEachCentroidASCII|SaveSimLLRsASCII"
    r"|IncludeRelativeRisksCensusAreasASCII|PrintSimulatedDataToFile|CriticalValue"
    r"|ReportClusterRank|EmailAlwaysSummary|EmailCutoffSummary|EmailSignificantResults",
    re.IGNORECASE,
)

# Details of the options above, which do nothing while those are off; and housekeeping.
WITHOUT_EFFECT = re.compile(
    "|".join(
        (
            r"DataSet\d+-Name|\w+-SourceLinelistFieldMap",
            r"(GridFile|MetaLocationsFilename|MultipleLocationsFile)(-\w+)?",
            r"(MaxCirclePopulationFile|AdjustmentsByKnownRelativeRisksFilename)(-\w+)?",
            r"MaxSpatialSizeInMaxCirclePopulationFile|\w+_Reported",
            r"Interval(Start|End)Range|TimeTrendType|ProspectiveStartDate",
            r"Drilldown\w+|NumBootstrapReplications",
            r"NumOlivieraSets|Oliv(ei|ie)raPvalueCutoff|Power(Evaluation|Estimation)\w+",
            r"CriticalValue\w+|NumberPowerReplications|AlternativeHypothesisFilename(-\w+)?",
            r"ReportPowerEvaluationSimulationData|SimulatedData(In|Out)putFilename",
            r"Launch\w+|CompressKMLtoKMZ|IncludeClusterLocationsKML|ThresholdLocationsSeparateKML",
            r"GiniIndex\w+|SpatialMaxima|ReportGiniIndexCoefficents|TemporalGraph\w+",
            r"ResultsTitle|CutoffClusterLinelistCSV|LineList\w+|Email\w+|CustomEmail\w*",
            r"ClusterSignificance\w+|SuppressWarnings|LogRunToHistoryFile|ExecutionType",
            r"ValidateParameters|Version",
            r"MostLikelyClusterEachCentroidASCII|CensusAreasReportedClustersASCII",  # always made
        )
    ),
    re.IGNORECASE,
)


def is_on(value: str) -> bool:
    return value.lower() not in ("", "0", "n", "no", "false")
