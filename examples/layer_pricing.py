"""Price a tower on the Norwegian fire claims, in millions of kroner, blending them with a market view."""

import bayesevt as be

claims = be.Exceedances(be.datasets.load("fire_claims"), "claim", threshold=22, years=10, time="year")
market = {
    "rate": be.Prior("Gamma", mean=2, cv=0.5),
    "alpha": be.Prior("Gamma", quantiles={0.05: 1.3, 0.95: 3}, lower=1.1),
    "eta": 1,  # the restricted Pareto, whose answer is exact
}
model = be.Pareto(priors=market)
print(be.credibility(model, claims).round(2))

idata = model.fit(claims, seed=1)
tower = ["28 xs 22", be.Layer("50 xs 50", reinstatements=1, reinstatement_rate=1), "200 xs 100", "unlimited xs 300"]
prices = be.price(idata, tower, seed=1)
print(prices[["expected_loss", "lower", "upper", "burning_cost", "rate_on_line", "p_attach", "var"]].round(3))

print("\nThe predictive 1-in-100 large claim:", round(float(be.predictive_value_at_risk(idata, 0.99))))
print("\nThe reserve for 10 years of 278 xs 22, with a loading of 20%:")
print(be.reserve(idata, 10, probability=[0.05, 0.01], loading=0.2, layer="278 xs 22", seed=1).round(2))
