// The controls that say how files are read. Each one's id is its field of `read`.
import { byId } from "./dom.js";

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
  const chosen = controls().map((control) => [control.id, valueOf(control)]).filter(([, value]) => value !== undefined);
  // The battery's form has a short way to these two.
  const byDay = !byId("by_day").disabled && byId("by_day").checked;
  return { ...(byDay && { fold: "day", missing: "drop_rows" }), ...Object.fromEntries(chosen) };
}

export function resetReading() {
  for (const control of controls()) Object.assign(control, { value: "", checked: false });
}

// A remedy names a field of the request, such as read.missing. Here the user has a control, which is shown.
export function withControls(message) {
  return message.replaceAll("problem.groups", "“Which column is the lane or product?”").replace(/\bread\.(\w+)(?: to (\w+)(?![\w ]* or ))?/g, (field, id, value) => {
    const control = controls().find((each) => each.id === id);
    if (!control) return field;
    byId("reading").open = true;
    const choice = [...(control.options ?? [])].find((option) => option.value === value);
    return `“${control.dataset.name}”` + (value ? ` to ${choice ? `“${choice.text}”` : value}` : "");
  });
}
