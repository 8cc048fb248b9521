"""What does not knowing next month's returns cost a long-only book of 20 S&P 500 stocks?

Needs the `examples` extra, for the prices that skfolio ships.
"""

from skfolio.datasets import load_sp500_dataset

import covregret

month_ends = load_sp500_dataset().resample("ME").last()
book = covregret.Portfolio(risk_aversion=5, upper=0.25)
report = covregret.from_problem(book, costs=month_ends, read={"from_prices": True})

low, high = report.regret.interval
print(f"{report.n} months of {report.d} stocks")
print(f"Regret: {report.regret.estimate:.2%} a month (95% interval {low:.2%} to {high:.2%})")
print("Where the loss comes from:")
for stock in sorted(report.contributions, key=lambda stock: stock.covariance)[:3]:
    print(f"  {stock.name}: {stock.covariance:.2%}")
