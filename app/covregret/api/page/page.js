import { byId, element } from "./dom.js";
import { example } from "./examples.js";
import { QUESTIONS } from "./questions.js";
import { ask, curl, report } from "./service.js";

const chosen = () => byId("form").elements.question.value;
const slotInputs = () => [...byId("slots").querySelectorAll("input")];
let running = null;

// A remedy names a request's field; here the user has a control.
const CONTROLS = {
  "set read.missing to drop_rows": "tick “Drop incomplete rows”",
  "set read.from_prices": "tick “Turn prices into returns”",
  "set read.decimal to '.' or ','": "choose the “Decimal mark”",
  "set read.day_first to true or false": "say what 01/02/2024 is",
  "set sense to": "set “The values are” to",
};
const inOurWords = (text) => Object.entries(CONTROLS).reduce((said, [field, control]) => said.replace(field, control), text);

function readOptions() {
  const read = {};
  if (byId("missing").checked) read.missing = "drop_rows";
  for (const id of ["from_prices", "percent"]) if (byId(id).checked) read[id] = true;
  for (const id of ["decimal", "sheet", "encoding"]) if (byId(id).value) read[id] = byId(id).value;
  for (const id of ["day_first", "header"]) if (byId(id).value) read[id] = byId(id).value === "true";
  const columns = byId("columns").value.split("\n").filter((name) => name.trim());
  return columns.length ? { ...read, columns } : read;
}

async function inspect(file, slot) {
  const { missing, from_prices, percent, ...read } = readOptions();
  const part = slot.field === "decisions" || slot.each === "decisions" ? { as_decisions: true } : {};
  return JSON.parse(await ask("inspect", { files: [["costs", file]], request: { read, ...part } }));
}

async function describe(file, slot) {
  try {
    const table = await inspect(file, slot);
    const names = table.columns.slice(0, 6).join(", ") + (table.d > 6 ? ", …" : "");
    const span = table.first === null ? "" : `, ${table.first} to ${table.last}`;
    const gaps = table.missing ? `; ${table.missing} missing` : "";
    return [
      element("p", {}, `${file.name}: ${table.n} rows${span}; ${table.d} columns (${names})${gaps}.`),
      ...table.warnings.map(({ message }) => element("p", { className: "warning" }, inOurWords(message))),
    ];
  } catch (error) {
    return [element("p", { className: "fault" }, `${file.name}: ${inOurWords(error.message)}`)];
  }
}

function setFiles(input, files) {
  const transfer = new DataTransfer();
  for (const file of input.multiple ? files : [...files].slice(0, 1)) transfer.items.add(file);
  input.files = transfer.files;
  input.dispatchEvent(new Event("change", { bubbles: true }));
}

function fileSlot(slot) {
  const input = element("input", { type: "file", multiple: Boolean(slot.each), required: Boolean(slot.required) });
  const reading = element("div", { ariaLive: "polite" });
  const box = element("div", { className: "slot" }, element("label", {}, slot.label, input), reading);
  let latest = 0;
  input.onchange = async () => {
    const turn = ++latest;
    const lines = await Promise.all([...input.files].map((file) => describe(file, slot)));
    if (turn === latest) reading.replaceChildren(...lines.flat());
  };
  box.ondragover = (event) => (event.preventDefault(), box.classList.add("over"));
  box.ondragleave = () => box.classList.remove("over");
  box.ondrop = (event) => (event.preventDefault(), box.classList.remove("over"), setFiles(input, event.dataTransfer.files));
  return box;
}

function showFields() {
  const { fields } = QUESTIONS[chosen()];
  const wanted = fields.includes("problem") ? [...fields, byId("kind").value] : fields;
  for (const label of document.querySelectorAll("[data-for]")) {
    label.hidden = label.control.disabled = !wanted.includes(label.dataset.for);
  }
}

// A report must never stand beside inputs that it did not come from.
function clearResult() {
  running?.abort();
  byId("result").hidden = byId("error").hidden = true;
}

function showQuestion() {
  byId("slots").replaceChildren(...QUESTIONS[chosen()].slots.map(fileSlot));
  byId("kind").options[0].disabled = chosen() === "from_problem";
  if (chosen() === "from_problem" && !byId("kind").value) byId("kind").value = "pick";
  showFields();
}

async function upload() {
  const { slots } = QUESTIONS[chosen()];
  const shown = (id) => !byId(id).disabled;
  const files = slotInputs().flatMap((input, at) =>
    [...input.files].map((file) => [slots[at].field ?? `policies.${file.name.replace(/\.[^.]*$/, "").replaceAll("=", "-")}.${slots[at].each}`, file]),
  );
  if (chosen() === "from_archive" && files.length === 1) files[0][0] = "archive";
  const request = {};
  if (shown("sense") && byId("sense").value) request.sense = byId("sense").value;
  if (shown("window")) request.window = byId("window").valueAsNumber;
  if (shown("underage")) request.problem = { underage: byId("underage").valueAsNumber, overage: byId("overage").valueAsNumber };
  if (shown("risk")) request.problem = { kind: "portfolio", risk_aversion: byId("risk").valueAsNumber };
  if (shown("model")) files.push(["problem", byId("model").files[0]]);
  if (shown("pick")) {
    const { d } = await inspect(files[0][1], slots[0]);
    request.problem = { A_eq: [Array(d).fill(1)], b_eq: [byId("pick").valueAsNumber], lower: 0, upper: 1 };
  }
  if (Object.keys(readOptions()).length) request.read = readOptions();
  return { files, request };
}

async function answer(event) {
  event.preventDefault();
  clearResult();
  const { signal } = (running = new AbortController());
  const [question, bar] = [chosen(), byId("progress")];
  bar.removeAttribute("value");
  bar.hidden = false;
  try {
    const { route } = QUESTIONS[question];
    const sent = await upload();
    const reply = await ask(route, sent, ({ done, total }) => (bar.value = done / total), signal);
    const html = await report(question, reply);
    signal.throwIfAborted();
    byId("report").innerHTML = html;
    byId("curl").textContent = curl(route, sent);
    byId("result").hidden = false;
    byId("result").focus();
  } catch (error) {
    if (signal.aborted) return;
    Object.assign(byId("error"), { textContent: inOurWords(error.message), hidden: false });
    byId("reading").open ||= error.message.includes("read.");
  } finally {
    bar.hidden = running.signal === signal;
  }
}

function useExample() {
  const { files, values } = example(chosen());
  for (const control of byId("reading").querySelectorAll("input, select, textarea")) Object.assign(control, { value: "", checked: false });
  for (const [id, value] of Object.entries(values)) byId(id).value = value;
  slotInputs().forEach((input, at) => setFiles(input, files[at]));
  showFields();
  byId("form").requestSubmit();
}

for (const [value, { title }] of Object.entries(QUESTIONS)) {
  const radio = element("input", { type: "radio", name: "question", value, checked: value === "from_archive", onchange: showQuestion });
  byId("questions").append(element("label", {}, radio, title));
}
byId("form").onchange = clearResult;
byId("form").onsubmit = answer;
byId("kind").onchange = showFields;
byId("example").onclick = useExample;
byId("reading").onchange = byId("key").onchange = () => slotInputs().forEach((input) => input.onchange());
showQuestion();
