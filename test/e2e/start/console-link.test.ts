/** What `--admin` refuses. test/e2e/readme.test.ts follows its link under `npm start`. */
import { expect, test } from "vitest";
import { operatorSite } from "../../../src/cli/dev/console-link.ts";

const D1 = { binding: "DB" };
const server = (host) => ({ binding: "POSTGRES", localConnectionString: `postgres://a:b@${host}/app` });

function siteFor({ d1 = [D1], hyperdrive = [], publicUrl = "http://localhost:8787/auth", vars = {}, args = [] }) {
  const project = { configPath: "/nowhere/wrangler.toml", config: { d1_databases: d1, hyperdrive } };
  return operatorSite(project, { publicUrl, vars: { SERVICE_TOKENS: "one,two", ...vars } }, args);
}

test("it keeps a role that is set, and takes a server on this computer", () => {
  expect(siteFor({})).toEqual({
    url: "http://localhost:8787/auth",
    origin: "http://localhost:8787",
    token: "one",
    role: "admin",
  });
  expect(siteFor({ d1: [], hyperdrive: [server("127.0.0.1")], vars: { ADMIN_ROLE: "staff" } }).role).toBe("staff");
});

test.each([
  [{ d1: [] }, "needs accounts"],
  [{ publicUrl: "https://tunnel.example.com" }, "needs a PUBLIC_URL such as"],
  [{ d1: [{ ...D1, remote: true }] }, "on this computer"],
  [{ args: ["--remote"] }, "on this computer"],
  [{ d1: [], hyperdrive: [server("db.example.com")] }, "on this computer"],
])("%j is refused", (given, said) => {
  expect(() => siteFor(given)).toThrow(said);
});
