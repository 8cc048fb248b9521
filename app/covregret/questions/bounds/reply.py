"""What /bounds replies."""

from covregret.presentation.reply import Reply
from covregret.presentation.summary import Summary, shown


class Bounds(Reply):
    """Bounds on magnitudes. Each is null where its constant is not known."""

    residual_lipschitz: float | None
    """On the residual, where the best decision is Lipschitz in the costs."""
    residual_smooth: float | None
    """On the residual, where the best decision has a bounded second derivative."""
    covariance: float | None
    """On the covariance, for any convex feasible set."""
    objective_regret: float | None
    """On the objective regret, where the objective is strongly convex."""
    covariance_deviation: float | None
    """On the sampling error of the covariance from the table's independent rows, at the confidence level."""
    rows_needed: int | None
    """The fewest rows for which that sampling error is within the tolerance."""

    def _summary(self) -> Summary:
        rows = [
            [name, f"{value:,}" if isinstance(value, int) else shown(value)]
            for name, value in self
            if name != "warnings"
        ]
        headline = "No bound on the loss follows from these constants."
        if self.objective_regret is not None:
            headline = f"Uncertainty costs at most {shown(self.objective_regret)} per period."
        return Summary(headline, [[["bound", "value"], *rows]], self.warnings)
