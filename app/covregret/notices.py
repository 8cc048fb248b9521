"""Warnings: what the reader of a reply should know before trusting it. docs/replies.md explains each code."""

from typing import TYPE_CHECKING, Literal

from covregret.causes import remember
from covregret.validation import Output

WarningCode = Literal[
    "above_limit",
    "answers_disagree",
    "beats_hindsight",
    "best_logged_is_rare",
    "cancelled_lines",
    "columns_assumed",
    "columns_doubtful",
    "columns_ignored",
    "constant_looks_wrong",
    "constraints_may_have_changed",
    "costs_from_file",
    "covariance_estimated",
    "currencies_mixed",
    "dates_ambiguous",
    "dates_not_understood",
    "decision_at_mean_not_best",
    "decision_at_mean_unknown",
    "decisions_infeasible",
    "decisions_never_change",
    "decisions_not_optimal",
    "demand_looks_capped",
    "digits_lost",
    "encoding_assumed",
    "few_losses",
    "few_rows",
    "header_assumed",
    "heavy_tails",
    "hidden_rows",
    "lines_repeat",
    "looks_like_no_offer",
    "looks_like_prices",
    "looks_like_total",
    "looks_transposed",
    "mean_plan_infeasible",
    "mean_plan_tied",
    "missing_code",
    "no_forecast_unknown",
    "no_loss_seen",
    "objective_unknown",
    "offers_may_be_missing",
    "options_ignored",
    "periods_doubtful",
    "periods_repeat",
    "plan_failed_other_rows",
    "problem_not_solved",
    "residual_is_large",
    "rows_dropped",
    "rows_ignored",
    "rows_needed_unknown",
    "scenarios_revealed",
    "sense_looks_reversed",
    "serial_correlation",
    "sheets_ignored",
    "slow_swings",
    "spo_plus_unbounded",
    "taken_missing",
    "tolerance_not_reached",
    "zeros_assumed",
]

#: These say how far a figure can be trusted, and so explain no refusal.
_ABOUT_FIGURES: set[WarningCode] = {
    "few_losses",
    "few_rows",
    "heavy_tails",
    "no_loss_seen",
    "residual_is_large",
    "serial_correlation",
    "slow_swings",
}

#: These cast no doubt on the answer, so people see them as notes on the method. Any other code is a warning.
NOTES: set[WarningCode] = {
    "costs_from_file",
    "encoding_assumed",
    "mean_plan_infeasible",
    "mean_plan_tied",
    "no_forecast_unknown",
    "options_ignored",
    "residual_is_large",
    "rows_needed_unknown",
    "serial_correlation",
    "spo_plus_unbounded",
}

#: With one of these the figures may answer another question than the one meant, so no advice rests on them.
UPSETTING: set[WarningCode] = {
    "answers_disagree",
    "cancelled_lines",
    "columns_doubtful",
    "constant_looks_wrong",
    "constraints_may_have_changed",
    "currencies_mixed",
    "decision_at_mean_not_best",
    "decisions_never_change",
    "decisions_not_optimal",
    "demand_looks_capped",
    "digits_lost",
    "looks_like_no_offer",
    "looks_like_prices",
    "looks_like_total",
    "looks_transposed",
    "offers_may_be_missing",
    "periods_doubtful",
    "scenarios_revealed",
    "sense_looks_reversed",
}

# Our own code is held to the list. A reply that is being read is not, since a later server may know more codes.
if TYPE_CHECKING:
    Code = WarningCode
else:
    Code = str


class Notice(Output):
    """Something that the reader of a reply should know."""

    code: Code
    """A stable name for the finding."""
    message: str
    """What was found, and what to do."""

    def model_post_init(self, _context: object, /) -> None:
        """Should the request be refused after all, its error repeats this warning."""
        if self.code not in _ABOUT_FIGURES:
            remember(self.message)
