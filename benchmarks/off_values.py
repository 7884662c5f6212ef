"""For each constant that can change a verdict, a value at which its rule does nothing."""

_BY_MODULE = {
    "checks/_component_table": "_WEIGHT=0 _SHARE=0",
    "checks/_kernel": "_MOST_STEPS=1 _PILOT_DRAWS=8",
    "checks/_multilevel": "_HIGH_KURTOSIS=1e30 _MARGIN=1",
    "checks/_points": "_FEWEST_FOR_BALANCE=1 _FIRST_SETS=2",
    "checks/_resampling": "_HEAVY=np.ones(8)",
    "checks/_steering": "SHARE=1e-300",
    "checks/distributions/_posterior": "_MOST_LEFT_OUT=1 _BY_CHANCE=0",
    "checks/distributions/_same": "_PILOT=16 _VACUOUS=10 _PILOT_SHARE=2 _OUTNUMBERS=1",
    "checks/estimator/_integrator": "_TOLERANCE=10 _PATIENCE=0 _NEGLIGIBLE=0",
    "checks/importance/_checks": "_CLIPPED=1e-300 _SEEN=0",
    "checks/importance/_drawn": "_MILD=0 _STEPS=0",
    "checks/importance/_moments": "ROUGH=1e300 _ROUGH=1e300",
    "checks/importance/_multiple": "_ROUND_OFF=0",
    "checks/importance/_objects": "_PILOT=16 _STEPS=0 _HEADROOM=1.001 _MARGIN=0 _CHANGED=1e300 "
    "_NEAR=0",
    "checks/importance/_problem": "_PILOT=16 AT_ONCE=256",
    "checks/importance/_sampler": "_PILES=1 _CHANCE=1 _UNIT=0 _UNRESOLVED=1e300",
    "checks/methods/_blocks": "_PILOT_BLOCKS=1 _REPEATS=1 _ALLOWANCE=0 _WHEN_OUT_OF_REACH=1",
    "checks/methods/_conditioning": "_WAVES=np.array([np.pi])",
    "checks/methods/_control_variate": "_HARMLESS=0 _NEAR_BEST=1",
    "checks/methods/_stratification": "_EXACT=0",
    "checks/samples/_check": "_FEWEST=2",
    "checks/samples/_order": "_SLIGHT=0 _SAME=1 _ENOUGH=0 _STRATA=1e30",
    "checks/samples/_rules": "FEWEST_FOR_TAILS=10 _WEIGHTY=0 _FEW=1 _NEARLY_ALL=1 _NEGLIGIBLE=0",
    "checks/search/_findings": "_MOST_UNDECIDED=1",
    "checks/search/_judge": "LOOK=0.4 _IN_FULL=1",
    "checks/search/_points": "_DECADES=1e300 _WIDE=1e300 _DRAWS_A_POINT=1 _A_CORNER=10**9",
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
    "engine/_experiment": "_SPARES_A_CALL=0",
    "engine/_trial": "_SECOND_CHANCE=1e-300 _MAIN_WEIGHT=1",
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

#: These shape only words, causes, plots, memory or speed; or are a default, a limit on the input or
#: part of a format; or follow from others.
_WITHOUT_A_SAY = {
    "checks/_charts": "_WITH_BARS _COARSE",
    "checks/_kernel": "CHAINS",
    "checks/_runner": "_MOST_SCORES",
    "checks/distributions/_same": "_MOST_DRAWS _MOST_AXES",
    "checks/estimator/_integrator": "_SEARCHED",
    "checks/importance/_biasing": "_DECADES",
    "checks/importance/_drawn": "MOST_DRAWS",
    "checks/importance/_objects": "_MOST_MEMBERS",
    "checks/importance/_one_proposal": "_MOST_AXES",
    "checks/importance/_sampler": "_MAPPED",
    "checks/importance/_words": "_SHOWN",
    "checks/methods/_blocks": "_MOST_AXES _INSIDE _MOST_COORDINATES",
    "checks/methods/_conditioning": "_MOST_CROSSED",
    "checks/samples/_order": "_TREND _LONG _SLOW",
    "checks/samples/_scores": "_LOG_LARGEST",
    "checks/search/_check": "EXAMPLES _MOST_EXAMPLES _FOR_CONTRAST _SLOW _TIMED",
    "checks/search/_points": "_DIGITS _EVERY_INTEGER _MOST_CHOICES _LARGEST",
    "checks/search/_shrink": "_MOST_STEPS _NEAR _HALVINGS _CONFIRMED",
    "checks/search/_visit": "_PACKAGE _LEAST_SECONDS _LEAST_CALLS",
    "checks/snapshots/_checks": "_FEWEST",
    "checks/snapshots/_digest": "_WHOLE _KEPT _STEPS",
    "checks/studies/_study": "_MOST_GROUPS",
    "checks/sweep/_settings": "_GROWTH _KEPT_ALIVE",
    "checks/sweep/_views": "_WIDTH",
    "claims/_components": "_LISTED_FAR",
    "claims/_error_bar": "_NOTABLE_LEEWAY",
    "claims/_gain": "_MOST_UNSEEN",
    "claims/_means": "NO_BIAS ANY_BIAS",
    "claims/_within_blocks": "BIAS",
    "claims/_seeding": "_COMMON_LIMIT _CHANCE_TIES",
    "engine/_claim": "CHUNK",
    "engine/_experiment": "_PROGRESS_EVERY _MOST_VALUES _FOR_WEIGHING _A_COMPONENT _SLOW",
    "engine/_options": "USUAL_RUNS",
    "evidence/_e_values": "_LADDER _LADDER_LOG_WEIGHTS",
    "evidence/_normal": "_FARTHEST CONFIDENCE _TAIL",
    "evidence/_plan": "WARNING_Z DOUBT_Z FACT_Z",
    "evidence/_ranks": "_SIMULATED",
    "evidence/_series": "_BLOCK _MOST_BLOCKS",
}
WITHOUT_A_SAY = {f"{m} {name}" for m, names in _WITHOUT_A_SAY.items() for name in names.split()}
