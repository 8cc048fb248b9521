// Made-up tables for each question, the same on every visit.
function normals(seed) {
  const uniform = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  return () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
}

function csv(name, columns, rows) {
  const week = (row) => new Date(Date.UTC(2023, 0, 2 + 7 * row)).toISOString().slice(0, 10);
  const lines = [["week", ...columns], ...rows.map((cells, row) => [week(row), ...cells.map(Math.round)])];
  return new File([lines.join("\n") + "\n"], name, { type: "text/csv" });
}

// The files for each slot, and the values of the form's fields.
export function example(question) {
  const noise = normals(20240301);
  const draw = (means, spreads) => Array.from({ length: 156 }, () => means.map((mean, at) => Math.round(mean + spreads[at] * noise())));
  const modes = ["rail", "road", "barge", "coaster"];
  const rates = draw([1180, 1230, 1290, 1340], [60, 140, 170, 120]);
  const costs = [csv("rates.csv", modes, rates)];
  const cheapest = rates.map((row) => row.map((_, at) => Number(at === row.indexOf(Math.min(...row)))));
  const forecast = (name, error) => csv(name, modes, rates.map((row) => row.map((rate) => rate + error * noise())));
  const items = ["bread", "milk", "eggs"];
  const demand = () => [csv("demand.csv", items, draw([120, 80, 40], [25, 10, 9]))];
  const pickOne = { kind: "pick", pick: 1, sense: "" };
  return {
    from_archive: () => ({ files: [costs, [csv("cheapest.csv", modes, cheapest)]], values: { kind: "", sense: "" } }),
    from_problem: () => ({ files: [costs], values: pickOne }),
    compare: () => ({ files: [costs, [forecast("broker.csv", 60), forecast("model.csv", 70), forecast("gut feel.csv", 220)], [], []], values: pickOne }),
    rolling: () => ({ files: [costs, []], values: { ...pickOne, window: 52 } }),
    from_demand: () => ({ files: [demand(), [csv("orders.csv", items, draw([125, 80, 45], [10, 5, 3]))]], values: { underage: 4, overage: 1 } }),
  }[question]();
}
