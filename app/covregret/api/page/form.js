// Builds the form that a question declares, and reads a request from it.
import { byId, element } from "./dom.js";
import { description, fault, inspect } from "./preview.js";
import { isShown, itemHeadings, resetProblem, showLanes, statedProblem } from "./problem.js";
import { MOST_BYTES_FOR_PERIODS } from "./questions.js";
import { readOptions, resetReading } from "./reading.js";
import { describeModel, firstStage, setModel } from "./stages.js";

// Each slot of the form with its elements. The first holds the table that leads.
let places = [];
let latest = 0;
const numberInputs = () => [...byId("numbers").querySelectorAll("input")];
const isKnown = ({ slot }) => slot.role === "known";
const filesOf = (place) => (isKnown(place) && byId("known").hidden ? [] : [...place.input.files]);
const modelFile = () => places.filter(({ slot }) => slot.role === "model").flatMap(filesOf)[0];
const leadsAlone = () => places[0].slot.field_if_alone && !places.slice(1).some((each) => !isKnown(each) && filesOf(each).length);

// A file that stands alone may hold both tables, or else its partner is still to come.
async function inspectLeader(fields = {}) {
  const [file] = filesOf(places[0]);
  const both = leadsAlone() && (await inspect(file, { ...fields, role: "archive" }).catch(() => null));
  return both || inspect(file, fields);
}

async function leaderWithLane() {
  const table = await inspectLeader();
  const items = itemHeadings(table);
  return items.length > Object.keys(table.item_columns ?? {}).length ? inspectLeader({ shared_items: items }) : table;
}

async function describe(place, file, items) {
  const { role, decisions } = place.slot;
  if (role === "model") return describeModel(file);
  const shared = items.length && !isKnown(place) ? { shared_items: items } : {};
  try {
    const table = await (place === places[0] ? leaderWithLane() : inspect(file, { role, as_decisions: decisions, ...shared }));
    return description(file, table, isShown("lane") && !decisions && !isKnown(place));
  } catch (error) {
    return fault(file, error);
  }
}

export async function describeFiles() {
  const turn = ++latest;
  setModel(modelFile());
  const leader = filesOf(places[0]).length ? await inspectLeader().catch(() => null) : null;
  if (turn !== latest) return;
  if (leader || !filesOf(places[0]).length) showLanes(leader);
  const show = async (place) => {
    const lines = await Promise.all(filesOf(place).map((file) => describe(place, file, itemHeadings(leader))));
    if (turn === latest) place.reading.replaceChildren(...lines.flat());
  };
  await Promise.all(places.map(show));
}

function setFiles(input, files) {
  const transfer = new DataTransfer();
  for (const file of input.multiple ? files : [...files].slice(0, 1)) transfer.items.add(file);
  input.files = transfer.files;
}

function fileSlot(slot) {
  const input = element("input", { type: "file", multiple: slot.field.includes("{}"), required: slot.required, onchange: describeFiles });
  const reading = element("div", { ariaLive: "polite" });
  const box = element("div", { className: "slot" }, element("label", {}, slot.label, input), reading);
  box.ondragover = (event) => {
    event.preventDefault();
    box.classList.add("over");
  };
  box.ondragleave = () => box.classList.remove("over");
  box.ondrop = (event) => {
    event.preventDefault();
    box.classList.remove("over");
    setFiles(input, event.dataTransfer.files);
    input.dispatchEvent(new Event("change", { bubbles: true }));
  };
  return { slot, input, reading, box };
}

function numberBox({ field, label, least, whole, initial }) {
  const options = { type: "number", name: field, min: least, step: whole ? 1 : "any", value: initial ?? "", required: true };
  return element("label", {}, label, element("input", options));
}

export function showForm(question) {
  places = question.slots.map(fileSlot);
  byId("slots").replaceChildren(...places.filter((place) => !isKnown(place)).map(({ box }) => box));
  byId("known").replaceChildren(...places.filter(isKnown).map(({ box }) => box));
  byId("numbers").replaceChildren(...question.numbers.map(numberBox));
  resetProblem(question, question.problem === "required" ? question.example_problem : "");
  describeFiles();
}

export function fillInExample(question) {
  resetReading();
  resetProblem(question, question.example_problem);
  byId("sense").value = "";
  byId("pick").value = 1;
  numberInputs().forEach((input, at) => (input.value = question.numbers[at].example));
  for (const { slot, input } of places) setFiles(input, Object.entries(slot.example).map(([name, text]) => new File([text], name)));
  setModel(modelFile(), question.example_first_stage);
  // The example's lane is known, so the report need not wait for the previews.
  if (question.example_lane) byId("lane").replaceChildren(element("option", { value: JSON.stringify([question.example_lane]) }, question.example_lane));
  describeFiles();
}

async function chosenFiles() {
  if (leadsAlone()) {
    await inspect(filesOf(places[0])[0], { role: "archive" }).catch((error) => {
      throw error.aboutInput ? new Error(`Add the second file. The first cannot stand for both: ${error.message}`) : error;
    });
  }
  return places.flatMap((place) =>
    filesOf(place).map((file) => {
      // curl would read "=" as the end of the field's name.
      const name = file.name.replace(/\.[^.]*$/, "").replaceAll("=", "-");
      return [(leadsAlone() && place.slot.field_if_alone) || place.slot.field.replace("{}", () => name), file];
    }),
  );
}

function setAtPath(request, path, value) {
  const steps = path.split(".");
  const last = steps.pop();
  steps.reduce((part, step) => (part[step] ??= {}), request)[last] = value;
}

export async function upload(question) {
  const files = await chosenFiles();
  const request = question.has_periods && files[0][1].size <= MOST_BYTES_FOR_PERIODS ? { return_periods: true } : {};
  const [known] = places.filter(isKnown).flatMap(filesOf);
  // The user may have been quicker than the preview.
  if (isShown("lane")) showLanes(await inspectLeader());
  const problem = await statedProblem(leaderWithLane, () => known && inspect(known, { role: "known" }));
  if (problem) request.problem = problem;
  if (modelFile()) request.first_stage = await firstStage();
  if (isShown("sense") && byId("sense").value) request.sense = byId("sense").value;
  if (isShown("model")) files.push(["problem", byId("model").files[0]]);
  for (const input of numberInputs()) setAtPath(request, input.name, input.valueAsNumber);
  if (Object.keys(readOptions()).length) request.read = readOptions();
  return { files, request };
}
