// Asks the chosen question and shows its report. The server makes questions.js from the questions' declarations.
import { byId, element } from "./dom.js";
import { offerDownloads } from "./downloads.js";
import { describeFiles, fillInExample, showForm, upload } from "./form.js";
import { showProblemFields } from "./problem.js";
import { QUESTIONS } from "./questions.js";
import { withControls } from "./reading.js";
import { ask, curl, report } from "./service.js";

const chosenName = () => byId("form").elements.question.value;
const chosen = () => QUESTIONS[chosenName()];
let running = null;

// A report must never stand beside inputs that it did not come from.
function clearResult() {
  running?.abort();
  byId("result").hidden = byId("error").hidden = true;
}

function showError(error) {
  Object.assign(byId("error"), { textContent: withControls(error.message), hidden: false });
}

async function answer(event) {
  event.preventDefault();
  clearResult();
  running = new AbortController();
  const { signal } = running;
  const [name, question, bar] = [chosenName(), chosen(), byId("progress")];
  bar.removeAttribute("value");
  bar.hidden = false;
  try {
    const sent = await upload(question);
    const reply = await ask(question.route, sent, ({ done, total }) => (bar.value = done / total), signal);
    const html = await report(name, reply);
    signal.throwIfAborted();
    byId("report").innerHTML = html;
    for (const line of byId("report").querySelectorAll(".warning, .note")) line.textContent = withControls(line.textContent);
    offerDownloads(name, reply, showError);
    byId("curl").textContent = curl(question.route, sent);
    byId("result").hidden = false;
    byId("result").focus();
  } catch (error) {
    if (!signal.aborted) showError(error);
  } finally {
    bar.hidden = running.signal === signal;
  }
}

Object.entries(QUESTIONS).forEach(([value, { title }], place) => {
  const radio = element("input", { type: "radio", name: "question", value, checked: place === 0 });
  radio.onchange = () => showForm(chosen());
  byId("questions").append(element("label", {}, radio, title));
});
byId("form").onchange = clearResult;
byId("form").onsubmit = answer;
byId("kind").onchange = byId("demand_from").onchange = () => {
  showProblemFields(chosen());
  describeFiles();
};
byId("example").onclick = () => {
  fillInExample(chosen());
  byId("form").requestSubmit();
};
for (const id of ["reading", "key", "lane", "by_day"]) byId(id).onchange = describeFiles;
showForm(chosen());
