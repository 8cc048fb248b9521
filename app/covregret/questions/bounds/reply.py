"""What /bounds replies."""

from covregret.presentation.charts import Bar, bar_chart
from covregret.presentation.parts import inputs_note
from covregret.presentation.reply import Answer
from covregret.presentation.sheet import Sheet
from covregret.presentation.summary import KeyFigure, Section, Summary
from covregret.text import counted

_LABELS = {
    "objective_regret": "the loss",
    "covariance": "the covariance",
    "residual_lipschitz": "the residual, if Lipschitz",
    "residual_smooth": "the residual, if smooth",
    "covariance_deviation": "the covariance's sampling error",
}


class Bounds(Answer):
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

    def _known(self) -> dict[str, float]:
        return {label: bound for name, label in _LABELS.items() if (bound := getattr(self, name)) is not None}

    def _summary(self) -> Summary:
        words, known = self._words(), self._known()
        headline, figures = "No bound on the loss follows from these constants.", []
        advice = [
            "Measure the loss with /regret/problem. A bound needs a problem with a definite quadratic term, or its "
            "strong convexity: a linear problem has none."
        ]
        if self.objective_regret is not None:
            most = words.money(self.objective_regret)
            headline = f"Uncertainty costs at most {most} {words.per_period}."
            figures = [KeyFigure(most, f"Lost {words.per_period}, at most")]
            advice = [
                f"Pay less than {most} {words.per_period} for any forecast. The real loss may be far smaller; "
                "to measure it, use /regret/problem."
            ]
        if self.rows_needed is not None:
            figures.append(KeyFigure(f"{self.rows_needed:,}", "Rows needed", "for your tolerance"))
            advice.append(f"{counted(self.rows_needed, 'independent row')} would be enough to meet your tolerance.")
        table = [["bound on", "at most"], *([label, words.money(bound)] for label, bound in known.items())]
        chart = bar_chart("The bounds", [Bar(*pair) for pair in known.items()], words.axis(words.per_period))
        unknown = "; ".join(label for label in _LABELS.values() if label not in known)
        return Summary(
            headline,
            figures=figures,
            advice=advice,
            findings=[Section("What holds before any solve", [table, chart] if known else [])],
            method=[f"These lack a constant, and so have no bound: {unknown}." if unknown else None],
            inputs=inputs_note(self.inputs, None, "") if self.inputs else "A distribution of the costs.",
            warnings=self.warnings,
        )

    def _sheets(self) -> dict[str, Sheet | None]:
        names = [*_LABELS, "rows_needed"]
        return {"figures": Sheet("figure", names, {"bound": [getattr(self, name) for name in names]})}
