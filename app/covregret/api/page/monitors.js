import { byId, element } from "./dom.js";
import { call, curl } from "./service.js";

const WHEN = { dateStyle: "medium", timeStyle: "short" };
let latest = 0;

async function attempt(work) {
  byId("monitor-error").hidden = true;
  try {
    await work();
  } catch (error) {
    Object.assign(byId("monitor-error"), { textContent: error.message, hidden: false });
  }
}

const pathOf = (name) => `monitors/${encodeURIComponent(name)}`;

// The list is read again too, so that the button and the report tell of the same alarm.
async function show(name) {
  const turn = ++latest;
  // The server escapes all of the user's text in this HTML.
  const [monitors, html] = await Promise.all([list(), call(`page/${pathOf(name)}`).then((reply) => reply.text())]);
  if (turn !== latest) return;
  byId("monitor-report").innerHTML = html;
  byId("monitor-curl").textContent = curl(pathOf(name));
  byId("acknowledge").hidden = !monitors.some((each) => each.name === name && each.alarm.active);
  byId("acknowledge").onclick = () => attempt(() => acknowledge(name));
  byId("monitor").hidden = false;
  byId("monitor").focus();
}

async function acknowledge(name) {
  await call(`${pathOf(name)}/alarm`, { method: "DELETE" });
  await show(name);
}

function line({ name, rows, alarm, last_append }) {
  const button = element("button", { type: "button", className: "quiet", onclick: () => attempt(() => show(name)) }, name);
  const added = last_append ? `, last added ${new Date(1000 * last_append).toLocaleString("en-GB", WHEN)}` : "";
  const since = alarm.since ?? `row ${alarm.since_row?.toLocaleString("en")}`;
  const state = alarm.active ? [" ", element("strong", { className: "fault" }, `alarm since ${since}`)] : [];
  return element("li", {}, button, ` (${rows.toLocaleString("en")} ${rows === 1 ? "row" : "rows"}${added})`, ...state);
}

async function list() {
  byId("monitor").hidden = true;
  const { monitors } = await (await call("monitors")).json();
  const none = element("li", {}, "None yet. A live system creates one with PUT /monitors/NAME.");
  byId("monitor-list").replaceChildren(...(monitors.length ? monitors.map(line) : [none]));
  return monitors;
}

const refresh = () => byId("monitors").open && attempt(list);
byId("monitors").ontoggle = refresh;
byId("key").addEventListener("change", refresh);
