// Builds the form that a question declares, and reads a request from it.
import { byId, element } from "./dom.js";
import { readOptions, resetReading, withControls } from "./reading.js";
import { ask } from "./service.js";

const NAMES_SHOWN = 6;
const slotInputs = () => [...byId("slots").querySelectorAll("input")];
const numberInputs = () => [...byId("numbers").querySelectorAll("input")];
const isShown = (id) => !byId(id).disabled;

async function inspect(file, slot) {
  // These change the figures, not how the file is understood.
  const { missing, from_prices, percent, ...read } = readOptions();
  return JSON.parse(await ask("inspect", { files: [["costs", file]], request: { read, as_decisions: slot.decisions } }));
}

async function describe(file, slot) {
  try {
    const table = await inspect(file, slot);
    const names = table.columns.slice(0, NAMES_SHOWN).join(", ") + (table.d > NAMES_SHOWN ? ", …" : "");
    const span = table.first === null ? "" : `, ${table.first} to ${table.last}`;
    const gaps = table.missing ? `; ${table.missing} missing` : "";
    return [
      element("p", {}, `${file.name}: ${table.n} rows${span}; ${table.d} columns (${names})${gaps}.`),
      ...table.warnings.map(({ message }) => element("p", { className: "warning" }, withControls(message))),
    ];
  } catch (error) {
    return [element("p", { className: "fault" }, `${file.name}: ${withControls(error.message)}`)];
  }
}

function setFiles(input, files) {
  const transfer = new DataTransfer();
  for (const file of input.multiple ? files : [...files].slice(0, 1)) transfer.items.add(file);
  input.files = transfer.files;
  input.dispatchEvent(new Event("change", { bubbles: true }));
}

function fileSlot(slot) {
  const input = element("input", { type: "file", multiple: slot.field.includes("{}"), required: slot.required });
  const reading = element("div", { ariaLive: "polite" });
  const box = element("div", { className: "slot" }, element("label", {}, slot.label, input), reading);
  let latest = 0;
  input.onchange = async () => {
    const turn = ++latest;
    const lines = await Promise.all([...input.files].map((file) => describe(file, slot)));
    if (turn === latest) reading.replaceChildren(...lines.flat());
  };
  box.ondragover = (event) => {
    event.preventDefault();
    box.classList.add("over");
  };
  box.ondragleave = () => box.classList.remove("over");
  box.ondrop = (event) => {
    event.preventDefault();
    box.classList.remove("over");
    setFiles(input, event.dataTransfer.files);
  };
  return box;
}

function numberBox({ field, label, least, whole, initial }) {
  const options = { type: "number", name: field, min: least, step: whole ? 1 : "any", value: initial ?? "", required: true };
  return element("label", {}, label, element("input", options));
}

export function showProblemFields(question) {
  const wanted = question.problem === "none" ? [] : ["problem", byId("kind").value];
  for (const label of document.querySelectorAll("[data-for]")) {
    label.hidden = label.control.disabled = !wanted.includes(label.dataset.for);
  }
}

export function showForm(question) {
  byId("slots").replaceChildren(...question.slots.map(fileSlot));
  byId("numbers").replaceChildren(...question.numbers.map(numberBox));
  const needsProblem = question.problem === "required";
  byId("kind").options[0].disabled = needsProblem;
  if (needsProblem && !byId("kind").value) byId("kind").value = "pick";
  showProblemFields(question);
}

export function describeFilesAgain() {
  for (const input of slotInputs()) input.onchange();
}

export function fillInExample(question) {
  resetReading();
  byId("sense").value = "";
  byId("kind").value = question.example_problem;
  byId("pick").value = 1;
  numberInputs().forEach((input, at) => (input.value = question.numbers[at].example));
  slotInputs().forEach((input, at) => {
    setFiles(input, Object.entries(question.slots[at].example).map(([name, text]) => new File([text], name)));
  });
  showProblemFields(question);
}

function chosenFiles(slots) {
  const chosen = slotInputs().flatMap((input, at) => [...input.files].map((file) => ({ slot: slots[at], file })));
  return chosen.map(({ slot, file }) => {
    // curl would read "=" as the end of the field's name.
    const name = file.name.replace(/\.[^.]*$/, "").replaceAll("=", "-");
    return [(chosen.length === 1 && slot.field_if_alone) || slot.field.replace("{}", () => name), file];
  });
}

function setAtPath(request, path, value) {
  const steps = path.split(".");
  const last = steps.pop();
  steps.reduce((part, step) => (part[step] ??= {}), request)[last] = value;
}

export async function upload(question) {
  const files = chosenFiles(question.slots);
  const request = {};
  if (isShown("sense") && byId("sense").value) request.sense = byId("sense").value;
  if (isShown("risk")) request.problem = { kind: "portfolio", risk_aversion: byId("risk").valueAsNumber };
  if (isShown("model")) files.push(["problem", byId("model").files[0]]);
  if (isShown("pick")) {
    const { d } = await inspect(files[0][1], question.slots[0]);
    request.problem = { A_eq: [Array(d).fill(1)], b_eq: [byId("pick").valueAsNumber], lower: 0, upper: 1 };
  }
  for (const input of numberInputs()) setAtPath(request, input.name, input.valueAsNumber);
  if (Object.keys(readOptions()).length) request.read = readOptions();
  return { files, request };
}
