// The list of a model's variables, in which the user ticks those of the first stage.
import { byId, element } from "./dom.js";
import { fault } from "./preview.js";
import { call } from "./service.js";

// More are found with the filter.
const MOST_SHOWN = 60;
// By file, the names so far.
const replies = new WeakMap();
let [model, names, ticked] = [undefined, [], new Set()];

const count = (number) => number.toLocaleString("en");
const chosen = () => names.filter((name) => ticked.has(name));

function matching() {
  const wanted = byId("variable_filter").value.trim().toLowerCase().replace(/\*$/, "");
  return names.filter((name) => name.toLowerCase().includes(wanted));
}

function showCount() {
  const found = matching().length;
  const more = found > MOST_SHOWN ? ` The first ${MOST_SHOWN} of ${count(found)} are shown; filter to find the others.` : "";
  byId("variable_count").textContent = `${count(chosen().length)} of ${count(names.length)} ticked.${found ? more : " No name matches."}`;
}

function tickBox(name) {
  const input = element("input", { type: "checkbox", value: name, checked: ticked.has(name) });
  input.onchange = () => {
    ticked[input.checked ? "add" : "delete"](name);
    showCount();
  };
  return element("label", {}, input, name);
}

function showList() {
  byId("first_stage").hidden = !names.length;
  byId("variables").replaceChildren(...matching().slice(0, MOST_SHOWN).map(tickBox));
  showCount();
}

async function namesIn(file) {
  const body = new FormData();
  body.append("problem", file);
  if (!replies.has(file)) replies.set(file, (await (await call("page/variables", { method: "POST", body })).json()).names);
  return replies.get(file);
}

// Another file starts with its own ticks, so that none is carried over unseen.
export function setModel(file, ticks = []) {
  if (file === model) return;
  [model, names, ticked] = [file, [], new Set(ticks)];
  byId("variable_filter").value = "";
  showList();
}

async function listVariables(file) {
  const found = await namesIn(file);
  if (file !== model || names.length) return;
  names = found;
  showList();
}

export async function describeModel(file) {
  try {
    await listVariables(file);
    return [element("p", {}, `${file.name}: ${count(replies.get(file).length)} variables.`)];
  } catch (error) {
    return fault(file, error);
  }
}

export async function firstStage() {
  await listVariables(model);
  if (!chosen().length) throw new Error("Tick the variables that you must decide before the outcome is known.");
  return chosen();
}

function tick(change) {
  change();
  showList();
  byId("form").dispatchEvent(new Event("change"));
}

byId("variable_filter").oninput = showList;
byId("variable_filter").onkeydown = (event) => event.key !== "Enter";
byId("tick_matching").onclick = () => tick(() => matching().forEach((name) => ticked.add(name)));
byId("tick_none").onclick = () => tick(() => ticked.clear());
