// What each question asks for. A slot with `each` takes a file for every policy.
const costs = { field: "costs", label: "Costs: a row for each period, a column for each option", required: true };
const hindsight = { field: "decisions", label: "The best decisions in hindsight (or choose a problem below)" };

export const QUESTIONS = {
  from_archive: {
    title: "What did not knowing my costs cost?",
    route: "regret/archive",
    slots: [costs, { field: "decisions", label: "The best decisions in hindsight (none if the costs are one long table of both)" }],
    fields: ["sense", "problem"],
  },
  from_problem: {
    title: "The same, with only costs and a problem",
    route: "regret/problem",
    slots: [costs],
    fields: ["sense", "problem"],
  },
  compare: {
    title: "Which forecast or policy should I run?",
    route: "compare",
    slots: [
      costs,
      { each: "predicted_costs", label: "Forecasts of the costs, a file for each" },
      { each: "decisions", label: "Decisions that were taken, a file for each policy" },
      hindsight,
    ],
    fields: ["sense", "problem"],
  },
  rolling: {
    title: "How has regret moved through time?",
    route: "regret/rolling",
    slots: [costs, hindsight],
    fields: ["sense", "problem", "window"],
  },
  from_demand: {
    title: "What did not knowing demand cost?",
    route: "regret/demand",
    slots: [
      { field: "demand", label: "Demand: a row for each period, a column for each item", required: true },
      { field: "orders", label: "What was ordered (optional)" },
    ],
    fields: ["penalties"],
  },
};
