"""Random Markowitz portfolios through time: each window's predicted regret against what the next month realised."""

import argparse

import numpy as np
import pandas as pd
from common import save
from matplotlib.dates import AutoDateLocator
from matplotlib.figure import Figure

import covregret

BOOKS = {
    "No constraints": covregret.Portfolio(budget=None, lower=None),
    "Long only, fully invested": covregret.Portfolio(),
}


def main(prices=None, portfolios=20, stocks=10, window=60, name="portfolios"):
    if prices is None:
        from skfolio.datasets import load_sp500_dataset

        daily = load_sp500_dataset()
    else:
        daily = pd.read_csv(prices, index_col=0, parse_dates=True)
    monthly = daily.sort_index().resample("ME").last().dropna()
    random = np.random.default_rng(0)
    picks = [random.choice(monthly.shape[1], stocks, replace=False) for _ in range(portfolios)]
    months = monthly.index[window + 1 :]

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    figure.suptitle(f"{portfolios} portfolios of {stocks} stocks, {window}-month windows")
    for axes, (title, book) in zip(figure.subplots(1, 2), BOOKS.items(), strict=True):
        runs = [
            covregret.rolling(monthly.to_numpy()[:, pick], problem=book, window=window, read={"from_prices": True})
            for pick in picks
        ]
        predicted, realized = np.mean(
            [[(each.regret, each.realized) for each in run.windows] for run in runs], axis=0
        ).T
        inside = np.mean([run.realized.interval[0] <= run.predicted <= run.realized.interval[1] for run in runs])
        print(
            f"{title}: predicted {predicted.mean():.4f}, realised {realized.mean():.4f} over {len(months)} months; "
            f"the prediction is inside the realised interval for {inside:.0%} of portfolios"
        )
        so_far = np.arange(1, len(months) + 1)
        axes.plot(months, realized, color="0.8", linewidth=0.7, label="realised, each month")
        axes.plot(months, realized.cumsum() / so_far, label="realised, mean so far")
        axes.plot(months, predicted.cumsum() / so_far, "--", label="predicted, mean so far")
        axes.set(title=title, ylabel="regret per month", ylim=(np.quantile(realized, 0.02), 0))
        axes.xaxis.set_major_locator(AutoDateLocator(minticks=3, maxticks=8))
    axes.legend(loc="lower left")
    save(figure, name)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    parser.add_argument(
        "--prices", help="a CSV file of dates and prices; by default the S&P 500 table that skfolio ships"
    )
    for count in ("portfolios", "stocks", "window"):
        parser.add_argument(f"--{count}", type=int)
    parser.add_argument("--name", help="of the figure")
    main(**vars(parser.parse_args()))
