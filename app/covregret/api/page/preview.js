// Asks the server how a file is understood, and puts that in words.
import { element } from "./dom.js";
import { readOptions, withControls } from "./reading.js";
import { ask } from "./service.js";

const NAMES_SHOWN = 4;
// By file, the replies so far, so that a change to one control does not send every file again.
const replies = new WeakMap();

export async function inspect(file, fields = {}) {
  // These change the figures, not how the file is understood.
  const { missing, from_prices, percent, tables, ...read } = readOptions();
  const request = { ...fields, read: { ...read, ...tables?.[fields.role] } };
  const [known, key] = [replies.get(file) ?? {}, JSON.stringify(request)];
  replies.set(file, known);
  return (known[key] ??= JSON.parse(await ask("inspect", { files: [["costs", file]], request })));
}

// With `gapsAllowed`, a missing price is an option that was not on offer.
export function description(file, table, gapsAllowed) {
  const names = table.columns.slice(0, NAMES_SHOWN).join(", ") + (table.d > NAMES_SHOWN ? ", …" : "");
  const span = table.first === null ? "" : `, ${table.first} to ${table.last}`;
  const [rows, columns] = table.item_columns ? ["periods", `items by ${Object.keys(table.item_columns).join(" and ")}`] : ["rows", "columns"];
  const gaps = table.missing ? `; ${table.missing} ${gapsAllowed ? "times not on offer" : "missing"}` : "";
  return [
    element("p", {}, `${file.name}: ${table.n} ${rows}${span}; ${table.d} ${columns} (${names})${gaps}.`),
    ...table.warnings.map(({ message }) => element("p", { className: "warning" }, withControls(message))),
  ];
}

export function fault(file, error) {
  return [element("p", { className: "fault" }, `${file.name}: ${withControls(error.message)}`)];
}
