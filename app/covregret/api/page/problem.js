// The controls that state a problem. `costs` is always the reply of /inspect for the cost table.
import { byId, element } from "./dom.js";

const KINDS_THAT_TAKE_KNOWN = ["sourcing", "file"];
// The one group's name, where there are no lanes.
const ALL = "all";

export const isShown = (id) => !byId(id).disabled;
const number = (id) => byId(id).valueAsNumber;
const headingsOf = (costs) => Object.keys(costs?.item_columns ?? {});
const scoresTaken = (question) => question.slots.some(({ field }) => field === "taken");

export function showProblemFields(question) {
  const kind = question.problem === "none" ? null : byId("kind").value;
  const wanted = kind === null ? [] : ["problem", kind, kind === "sourcing" && byId("demand_from").value];
  if (kind !== null || question.slots.some(({ role }) => role === "model")) wanted.push("sense");
  if (scoresTaken(question)) wanted.push("bought");
  if (KINDS_THAT_TAKE_KNOWN.includes(kind)) wanted.push("takes_known");
  for (const label of document.querySelectorAll("[data-for]")) {
    label.hidden = label.control.disabled = !wanted.includes(label.dataset.for);
  }
  // These two kinds always minimise a cost.
  if (kind === "sourcing" || kind === "storage") byId("sense").parentElement.hidden = byId("sense").disabled = true;
  byId("known").hidden = !KINDS_THAT_TAKE_KNOWN.includes(kind);
}

export function resetProblem(question, kind) {
  byId("kind").options[0].disabled = question.problem === "required";
  byId("kind").value = kind;
  const asTaken = byId("demand_from").options[0];
  asTaken.hidden = asTaken.disabled = !scoresTaken(question);
  byId("demand_from").value = scoresTaken(question) ? "taken" : "fixed";
  byId("max_share").value = "";
  showProblemFields(question);
}

// Each choice's value is its list of headings, as JSON. Where the file leaves a choice, the user must make it.
export function showLanes(costs) {
  const [select, items] = [byId("lane"), headingsOf(costs)];
  const headings = [...items, ...(costs?.text_columns ?? [])];
  const single = headings.length > 1 ? headings.map((heading) => [heading]) : [];
  // A lane may be an origin and a destination: all the item columns but the carrier's.
  const joint = items.length > 2 ? items.map((carrier) => items.filter((heading) => heading !== carrier)).reverse() : [];
  const option = (text, value) => element("option", { value }, text);
  const options = [...single, ...joint].map((lane) => option(lane.join(" and "), JSON.stringify(lane)));
  if (options.length) options.unshift(option("choose…", ""));
  options.push(option("none: all options compete", "[]"));
  const values = (each) => [...each].map(({ value }) => value).join();
  if (values(options) === values(select.options)) return;
  const before = select.value;
  select.replaceChildren(...options);
  if (before !== "[]" && options.some(({ value }) => value === before)) select.value = before;
}

const lane = () => (isShown("lane") ? JSON.parse(byId("lane").value || "[]") : []);

// The item columns that the analysis will use. The lane is one, even if the lines differ without it.
export const itemHeadings = (costs) => [...new Set([...lane().filter((each) => !headingsOf(costs).includes(each)), ...headingsOf(costs)])];

function sourcing(costs, known) {
  if (!byId("lane").value) throw new Error("Choose which column is the lane or product.");
  const [headings, problem] = [lane(), { kind: "sourcing" }];
  const groupOf = (at) => headings.map((heading) => costs.item_columns[heading][at]).join(" / ") || ALL;
  const groups = costs.columns.map((name, at) => [name, groupOf(at)]);
  if (headings.length === 1) problem.groups = headings[0];
  else if (headingsOf(costs).length > 1) problem.groups = Object.fromEntries(groups);
  if (isShown("demand")) problem.demand = number("demand");
  if (byId("demand_from").value === "known") {
    if (!known) throw new Error("Add the known file, with a column of volumes for each lane.");
    if (!headings.length && known.d > 1) throw new Error("With no lanes, the known file must have one column of volumes.");
    problem.demand = Object.fromEntries(groups.map(([, group]) => [group, { column: headings.length ? group : known.columns[0] }]));
  } else if (known) {
    throw new Error("Nothing uses the known file. Set “Each lane needs” to its columns, or remove it.");
  }
  if (byId("max_share").value) problem.max_share = number("max_share") / 100;
  return problem;
}

// Undefined where there is none, or where it is in a file. The two arguments fetch a table's reply of /inspect.
export async function statedProblem(costs, known) {
  if (isShown("risk")) return { kind: "portfolio", risk_aversion: number("risk") };
  if (isShown("pick")) return { A_eq: [Array((await costs()).d).fill(1)], b_eq: [number("pick")], lower: 0, upper: 1 };
  if (isShown("lane")) return sourcing(await costs(), await known());
  if (isShown("power")) {
    return { kind: "storage", capacity: number("capacity"), power: number("power"), efficiency: number("efficiency") / 100, start: number("start") };
  }
}
