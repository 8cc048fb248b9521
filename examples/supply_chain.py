"""What do uncertain freight rates cost a planner who ships from two plants to three shops? The rates are made up."""

import covregret

plan = covregret.Transportation(
    supply=[80, 70],
    demand=[40, 50, 30],
    names=[f"{plant} to {shop}" for plant in ("Leeds", "Derby") for shop in ("York", "Bath", "Hull")],
)
rates = covregret.Lognormal(mean=[40, 62, 45, 47, 55, 49], std=[6, 14, 7, 9, 8, 12])
report = covregret.from_problem(plan, distribution=rates)

low, high = report.regret.interval
print(f"Planning on mean rates costs {report.objective_at_mean:,.0f} a week.")
print(f"Regret: {report.regret.estimate:,.0f} a week (95% interval {low:,.0f} to {high:,.0f})")
print("Where the loss comes from:")
for lane in sorted(report.contributions, key=lambda lane: lane.covariance)[:3]:
    print(f"  {lane.name}: {lane.covariance:,.0f}")
