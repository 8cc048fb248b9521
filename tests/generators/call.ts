// Calls the server with the types that openapi-typescript has made, and prints what came back.
import createClient from "openapi-fetch";
import type { paths } from "./api";

declare const process: { argv: string[] };
const client = createClient<paths, `application/${string}`>({ baseUrl: process.argv[2] });

async function main() {
  const costs = [[1, 3], [2, 1], [1, 4], [4, 3]];
  const decisions = [[1, 0], [0, 1], [1, 0], [0, 1]];
  const archive = await client.POST("/regret/archive", { body: { costs, decisions } });
  const problem = await client.POST("/regret/problem", { body: { costs, problem: { kind: "sourcing" }, read: {} } });
  // @ts-expect-error: the types know which fields are required
  const refused = await client.POST("/regret/archive", { body: { costs } });
  const regrets: (number | undefined)[] = [archive, problem].map(({ data }) =>
    data && "regret" in data ? data.regret?.estimate : undefined,
  );
  console.log(JSON.stringify({ regrets, refusal: refused.error?.code }));
}

main();
