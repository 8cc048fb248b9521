"""What the experiments share: the paper's costs, and the plot of covariance against SAA."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import covregret

ROWS = 5000
FIGURES = Path("figures")


def draw_costs(random, d):
    """5,000 rows from one normal law with a random mean and a random positive definite covariance."""
    factor = random.normal(size=(d, d))
    covariance = factor @ factor.T / d + 0.1 * np.eye(d)
    return random.multivariate_normal(random.normal(size=d), covariance, ROWS, method="cholesky"), covariance


def save(figure, name):
    FIGURES.mkdir(exist_ok=True)
    figure.savefig(FIGURES / f"{name}.png", dpi=110)


def against_saa(name, title, problem, costs):
    """Solves every row through cvxpy, and plots how the Report's figures settle as rows are added."""
    saa = covregret.saa(problem, costs, return_decisions=True)
    report, decisions = saa.report, np.array(saa.report.decisions)
    print(
        f"{title}: covariance {report.covariance.estimate:.3f}, residual {report.residual.estimate:.3f}, "
        f"regret {report.regret.estimate:.3f}, SAA {saa.saa.estimate:.3f}, gap {saa.covariance_gap:.1%}"
    )
    counts = np.geomspace(30, len(costs), 20).round().astype(int)
    reports = [covregret.from_archive(costs[:count], decisions[:count], problem=problem) for count in counts]
    figure = Figure(figsize=(5, 3.4), layout="constrained")
    axes = figure.subplots()
    for field, style in (("regret", "C0-"), ("covariance", "C1:")):
        figures = [getattr(report, field) for report in reports]
        axes.semilogx(counts, [each.estimate for each in figures], style, label=field)
        axes.fill_between(counts, *np.transpose([each.interval for each in figures]), color=style[:2], alpha=0.15)
    axes.axhline(saa.saa.estimate, color="black", linestyle="--", linewidth=1, label="SAA on all rows")
    axes.set(title=title, xlabel="rows", ylabel="per period, with 95% intervals")
    axes.legend()
    save(figure, name)
