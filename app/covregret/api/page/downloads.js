// The buttons that save the report, and its tables as CSV.
import { byId, element } from "./dom.js";
import { call } from "./service.js";

const LABELS = { items: "By item", periods: "By period", policies: "By policy", figures: "Main figures" };

function save(name, blob) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  URL.revokeObjectURL(link.href);
}

// The report as it stands on the page, with its styles inside, so that it loads nothing.
async function saveReport() {
  const styles = await Promise.all(["theme", "report"].map(async (name) => (await call(`static/${name}.css`)).text()));
  const head = '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">';
  const parts = [head, "<title>covregret report</title><style>", ...styles, "</style>", byId("report").innerHTML];
  save("covregret-report.html", new Blob(parts, { type: "text/html" }));
}

export function offerDownloads(question, reply, onError) {
  const button = (label, work) => element("button", { type: "button", onclick: () => work().catch(onError) }, label);
  const tableButton = (table) =>
    button(`${LABELS[table] ?? table[0].toUpperCase() + table.slice(1).replaceAll("_", " ")} (CSV)`, async () => {
      const csv = await call(`page/table/${question}/${table}`, { method: "POST", body: reply });
      save(`covregret-${table}.csv`, await csv.blob());
    });
  const tables = byId("report").querySelector(".report").dataset.tables.split(" ");
  byId("downloads").replaceChildren(button("The report (HTML)", saveReport), ...tables.map(tableButton));
}
