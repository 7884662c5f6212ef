"""QuantLib's Monte Carlo engines for a European and an Asian call. It needs the examples extra.

Spot and strike are 100, the rate is 5%, the volatility 20% and the expiry one year.
"""

import functools

import QuantLib as ql

import vrcheck

BLACK_SCHOLES = vrcheck.cases.get("black-scholes").mean
ASIAN, ASIAN_ERROR = 6.156040, 0.000015  # twelve monthly fixings; five standard errors


def market(day_count="30/360"):
    """QuantLib's objects do not pickle, so each run builds its own."""
    today = ql.Date(15, 1, 2025)
    ql.Settings.instance().evaluationDate = today
    days = ql.Thirty360(ql.Thirty360.BondBasis) if day_count == "30/360" else ql.Actual360()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(100.0)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.05, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.2, days)),
    )
    months = [today + ql.Period(month, ql.Months) for month in range(1, 13)]
    return process, months, ql.PlainVanillaPayoff(ql.Option.Call, 100.0)


def european(seed, n, mirrored=False):
    process, months, payoff = market()
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(months[-1]))
    option.setPricingEngine(
        ql.MCEuropeanEngine(
            process, "pr", timeSteps=1, antitheticVariate=mirrored, requiredSamples=n, seed=seed
        )
    )
    return option.NPV(), option.errorEstimate()


def asian(seed, n, controlled=False, bridge=True, day_count="30/360"):
    process, months, payoff = market(day_count)
    exercise = ql.EuropeanExercise(months[-1])
    option = ql.DiscreteAveragingAsianOption(
        ql.Average.Arithmetic, 0.0, 0, months, payoff, exercise
    )
    option.setPricingEngine(
        ql.MCDiscreteArithmeticAPEngine(
            process,
            "pr",
            brownianBridge=bridge,
            controlVariate=controlled,
            requiredSamples=n,
            seed=seed,
        )
    )
    return option.NPV(), option.errorEstimate()


def reports():
    return {
        # A mirrored sample is two paths, so it costs twice as much.
        "european": vrcheck.validate(
            functools.partial(european, mirrored=True),
            truth=BLACK_SCHOLES,
            n=1024,
            baseline=european,
            cost=(2, 1),
            at_least=1.8,
        ),
        "asian": vrcheck.validate(
            functools.partial(asian, controlled=True),
            truth=ASIAN,
            truth_error=ASIAN_ERROR,
            n=1024,
            baseline=asian,
            at_least=400,
        ),
    }


if __name__ == "__main__":
    print(*reports().values(), sep="\n\n")
