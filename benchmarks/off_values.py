"""For each constant that can change a verdict, a value at which its rule does nothing."""

_BY_MODULE = {
    "checks/sweep/_statuses": "_FRINGE=0 _MAJORITY=0 _FOR_TRENDS=1e-30 _LEEWAY=1",
    "checks/sweep/_survey": "_LUCK=0 LUCKY_RUNS=0 FEWEST_FOR_A_TREND=2",
    "claims/_components": "MANY=10**9 _LISTED=1 _LISTED_BLOCKS=0 _FAR_LESS=1e300",
    "claims/_convergence": "_ACCEPTED=0 _REJECTED=10 _CAPPED=0 _HEAVY=0",
    "claims/_coverage": "LEAST_COVERAGE=0.95 _REJECTED=0.01 _NOMINAL_MISSES=(1,1) "
    "_REJECTED_MISSES=(10,0.01)",
    "claims/_error_bar": "ACCEPTED=(1,1) REJECTED=(0.01,100)",
    "claims/_gain": "LEAST_GAIN=1e-9 _MARGIN=1",
    "claims/_invariance": "_LEVELS=np.array([0.5]) MOST_PAIRS=0 _ENDS=0 _FLAT=-1 MIXED=1e-9",
    "claims/_known_means": "_REACH=1",
    "claims/_levels": "_SHOWS=0",
    "claims/_point_sets": "ROUND_OFF=0 _SLABS=4 _BOXES=1 _PRODUCTS=0",
    "claims/_recorded": "_IN_LINE=0",
    "claims/_same_distribution": "_LOW=np.array([0.4]) _LEVELS=np.array([0.5]) "
    "_CORNERS=np.array([0.5]) _FEW_VALUES=0 _ATOM=1",
    "claims/_same_spread": "_BULK_RISE=0 _FOR_A_FALL=1e-30 _GROSS=1e30",
    "claims/_seeding": "_SMALL_SEEDS=0 _REPEATS=1 _FEW_EVENTS=0",
    "claims/_tallies": "_FEWEST_TO_SHARE=0 _UNDERSTATED=1 _BY_EXTREMES=0 _ROUNDED=0",
    "claims/_usable_runs": "_HARMLESS=0",
    "claims/_within_blocks": "_MOST=1 RESOLVED=1 _EXACT=0",
    "evidence/_assumptions": "_CONFIRMATION=1 _NOTABLE_GROWTH=0 _SKEWED_INTERVALS=1e30",
    "evidence/_betting": "_SMALL_STAKE=0 _SMALL_WEIGHT=1e-300",
    "evidence/_e_values": "HINDSIGHT=0 _REACH=0 _EARLY_REACH=0 _RUNS_PER_STAKE=1e-9 "
    "_RUNGS=np.ones(1) _STAKES=np.array([[0.5]])",
    "evidence/_moments": "_NOISE=0 _NOISY_SLACK=4 _SLACK=0 SINGLE_ROUND_OFF=0 DOUBLE_ROUND_OFF=0",
    "evidence/_near_normal": "FEWEST_FOR_A_BAR=2 _FIRST_TEST=0.5 "
    "_PLANNED_DOF=1e9 _PLANNED_RATIO_DOF=1e9 _WIDEST_BIAS=1e300 _LEAST_SHARE=0 "
    "_BARS_MARGIN=1 _LIKELY=1",
    "evidence/_normal": "_WIDTHS=np.full(5,7.0) _LOG_WEIGHTS=np.array([0,*[-np.inf]*4]) "
    "_LOG_RATIOS=np.ones(1) LEVEL=0.5",
    "evidence/_plan": "RARE=1 RARE_AMONG_TIES=RARE FEWEST_FOR_A_SPREAD=2 HINT_RATE=1 "
    "WARNING_RATE=0.3 DOUBT_RATE=0.3 FACT_RATE=0.3",
    "evidence/_ranks": "FEWEST_EFFECTIVE=0 LEVELS=np.array([0.5]) TESTS=1 _ARITHMETIC=0",
    "evidence/_regions": "FEWEST=0 _CHANNELS=0",
    "evidence/_series": "LAGS=(1,) _FEWEST_BLOCKS=1 _SPIKE=0 "
    "_FEWEST_LEFT=2 _TIMES_PER_DOF=1 _LONG_START=0 _STANDS_OUT=0 _CLEAR=0",
    "evidence/_shape": "HIGH_RELATIVE_SD=1e30 PLAIN_SKEWNESS=1e30 NO_VARIANCE=1e30 "
    "_CHANCE_SKEWNESS=0 _UNSEEN_CORRELATION=0 LIKE_A_COUNT=0 _GROSS_SKEWNESS=0 _SKEWED_MEAN=0 "
    "_AS_PRINTED=1 _OUTLIER_SHARE=0 _NOT_NORMAL=0.1 _FEWEST=3 "
    "FEWEST_EVENTS=0 MOST_DOF=1e9 _UNSEEN_KURTOSIS=0",
    "evidence/_ties": "_FEWEST=1",
}
OFF = {
    f"{module} {name}": value
    for module, pairs in _BY_MODULE.items()
    for name, value in (pair.split("=") for pair in pairs.split())
}

#: These shape only words, plots, memory or speed, or follow from others.
_WITHOUT_A_SAY = {
    "checks/sweep/_settings": "_GROWTH _KEPT_ALIVE",
    "checks/sweep/_views": "_WIDTH",
    "claims/_components": "_LISTED_FAR",
    "claims/_error_bar": "_NOTABLE_LEEWAY",
    "claims/_gain": "_MOST_UNSEEN",
    "claims/_means": "NO_BIAS ANY_BIAS",
    "claims/_within_blocks": "BIAS",
    "claims/_seeding": "_COMMON_LIMIT _CHANCE_TIES",
    "evidence/_e_values": "_LADDER _LADDER_LOG_WEIGHTS",
    "evidence/_normal": "_FARTHEST CONFIDENCE _TAIL",
    "evidence/_plan": "WARNING_Z DOUBT_Z FACT_Z",
    "evidence/_ranks": "_SIMULATED",
    "evidence/_series": "_BLOCK _MOST_BLOCKS",
}
WITHOUT_A_SAY = {f"{m} {name}" for m, names in _WITHOUT_A_SAY.items() for name in names.split()}
