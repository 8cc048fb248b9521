// The controls that say how files are read. Each one's id is its field of `read`, after a table's name if it is for that alone.
import { byId } from "./dom.js";
import { QUESTIONS } from "./questions.js";

const OTHER_CONTROLS = [
  ["problem.groups", "“Which column is the lane or product?”"],
  ["set sense to min", "set “The values are” to “costs”"],
  ["set sense to max", "set “The values are” to “gains”"],
  [/\bsend problem or decision_at_mean\b|\bsend problem\b/g, "choose “The problem”"],
  [/\bin known\b/g, "in “Known before each period”"],
  ["raise time_limit", "ask the server's owner for more time"],
  ["make window or step shorter", "lower “Rows in a window”"],
];
const ID = /^(?:(taken|known)_)?(\w+)$/;
const controls = () => [...byId("reading").querySelectorAll("[data-name]")];

function valueOf(control) {
  if (control.type === "checkbox") return control.checked || undefined;
  if (control.type === "textarea") {
    const lines = control.value.split("\n").filter((line) => line.trim());
    return lines.length ? lines : undefined;
  }
  return { "": undefined, true: true, false: false }[control.value] ?? (control.value || undefined);
}

export function readOptions() {
  const read = {};
  for (const control of controls().filter((each) => !each.disabled && valueOf(each) !== undefined)) {
    const [, table, field] = control.id.match(ID);
    const options = table ? ((read.tables ??= {})[table] ??= {}) : read;
    options[field] = valueOf(control);
  }
  // The battery's form has a short way to these two.
  const byDay = !byId("by_day").disabled && byId("by_day").checked;
  return { ...(byDay && { fold: "day", missing: "drop_rows" }), ...read };
}

export function resetReading() {
  for (const control of controls()) Object.assign(control, { value: "", checked: false });
}

// A remedy names a field of the request, such as read.missing. Here the user has a control, which is shown.
export function withControls(message) {
  let named = message.replace(/(?<= )\/([a-z][\w/-]*)/g, (path, route) => {
    const question = Object.values(QUESTIONS).find((each) => each.route === route);
    return question ? `the question “${question.title}”` : path;
  });
  for (const [field, control] of OTHER_CONTROLS) named = named.replaceAll(field, control);
  return named.replace(/\bread\.(?:tables\.(taken|known)\.)?(\w+)(?: to (\w+)(?![\w ]* or ))?/g, (field, own, id, value) => {
    const find = (wanted) => controls().find((each) => each.id === wanted);
    const control = find(`${own ?? message.split(" ")[0]}_${id}`) || find(id);
    if (!control) return field;
    byId("reading").open = true;
    const choice = [...(control.options ?? [])].find((option) => option.value === value);
    return `“${control.dataset.name}”` + (value ? ` to ${choice ? `“${choice.text}”` : value}` : "");
  });
}
