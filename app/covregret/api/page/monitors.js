import { byId, element } from "./dom.js";
import { call, curl } from "./service.js";

let latest = 0;

async function attempt(work) {
  byId("monitor-error").hidden = true;
  try {
    await work();
  } catch (error) {
    Object.assign(byId("monitor-error"), { textContent: error.message, hidden: false });
  }
}

async function show(name) {
  const [turn, path] = [++latest, `monitors/${encodeURIComponent(name)}`];
  byId("monitor").hidden = true;
  // The server escapes all of the user's text in this HTML.
  const html = await (await call(`page/${path}`)).text();
  if (turn !== latest) return;
  byId("monitor-report").innerHTML = html;
  byId("monitor-curl").textContent = curl(path);
  byId("monitor").hidden = false;
  byId("monitor").focus();
}

function line({ name, rows, alarm }) {
  const button = element("button", { type: "button", className: "quiet", onclick: () => attempt(() => show(name)) }, name);
  const state = alarm.active ? [" ", element("strong", { className: "fault" }, "alarm")] : [];
  return element("li", {}, button, ` (${rows.toLocaleString("en")} rows)`, ...state);
}

async function list() {
  byId("monitor").hidden = true;
  const { monitors } = await (await call("monitors")).json();
  const none = element("li", {}, "None yet. A live system creates one with PUT /monitors/NAME.");
  byId("monitor-list").replaceChildren(...(monitors.length ? monitors.map(line) : [none]));
}

const refresh = () => byId("monitors").open && attempt(list);
byId("monitors").ontoggle = refresh;
byId("key").addEventListener("change", refresh);
