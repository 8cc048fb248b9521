// Calls to the service. A refusal is thrown as an Error whose message is its detail.
const key = () => document.getElementById("key").value.trim();

export async function call(path, options = {}) {
  const headers = { ...options.headers, ...(key() && { Authorization: `Bearer ${key()}` }) };
  const reply = await fetch(path, { ...options, headers });
  if (reply.ok) return reply;
  if (reply.status === 401) {
    document.getElementById("access").open = true;
    throw new Error("This server needs a key; enter it under “API key”.");
  }
  const { detail } = await reply.json().catch(() => ({}));
  if (!detail && reply.status === 413) throw new Error("A proxy in front of the service refuses files of this size; ask for its limit to be raised.");
  throw new Error(detail ?? `The server replied with status ${reply.status}.`);
}

function form({ files, request }) {
  const body = new FormData();
  body.append("request", JSON.stringify(request));
  for (const [field, file] of files) body.append(field, file);
  return body;
}

// The reply, as JSON text.
export async function ask(route, upload, onProgress = () => {}, signal = null) {
  const reply = await call(route, { method: "POST", body: form(upload), headers: { Accept: "text/event-stream" }, signal });
  const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
  let pending = "";
  for (let chunk; !(chunk = await reader.read()).done; ) {
    const events = (pending + chunk.value).split("\n\n");
    pending = events.pop();
    for (const [, name, data] of events.map((event) => /^event: (\w+)\ndata: (.*)$/s.exec(event) ?? [])) {
      if (name === "result") return data;
      if (name === "error") throw Object.assign(new Error(JSON.parse(data).detail), { aboutInput: true });
      if (name === "progress") onProgress(JSON.parse(data));
    }
  }
  throw new Error("The connection broke before the reply came; try again.");
}

// The server escapes all of the user's text in this HTML.
export async function report(question, reply) {
  return (await call(`page/report/${question}`, { method: "POST", body: reply })).text();
}

export function curl(route, { files = [], request = {} } = {}) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const lines = [`curl -s ${quoted(new URL(route, location.href).href)}`];
  if (key()) lines.push('-H "Authorization: Bearer $COVREGRET_API_KEY"');
  for (const [field, file] of files) lines.push(`-F ${quoted(`${field}=@"${file.name.replace(/["\\]/g, "\\$&")}"`)}`);
  if (Object.keys(request).length) lines.push(`--form-string ${quoted(`request=${JSON.stringify(request)}`)}`);
  return lines.join(" \\\n  ");
}
