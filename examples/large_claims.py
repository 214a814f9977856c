"""Norwegian fire claims over 22 million kroner under three threshold models."""

import bayesevt as be

record = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10)
print(record)

market_view = be.Prior("Gamma", alpha=4, beta=2, lower=1.1)
models = {
    "Poisson-GPD": be.PoissonGPD(),
    "Pareto": be.Pareto(priors={"alpha": market_view, "eta": be.Prior("Gamma", alpha=4, beta=4)}),
    "log-Pareto": be.LogPareto(),
}
for name, model in models.items():
    idata = model.fit(record, seed=1)
    print(f"\n{name}: a claim over 150 million comes every {float(be.predictive_return_period(idata, 150)):.0f} years")
    print(be.return_level_table(idata, [10, 100]).round())
