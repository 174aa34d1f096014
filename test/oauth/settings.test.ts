import { Hono } from "hono";
import { expect, test } from "vitest";
import { oauthRoutes } from "../../src/pages/oauth/routes.ts";
import { UNBOUND } from "../support/database.ts";
import { PUBLIC_URL } from "../support/world.ts";
import { oauthScene, oauthWorld } from "./world.ts";

test("without OAUTH_PROVIDER every route names that setting, and its path is left to the app", async () => {
  const { world, ada } = await oauthScene();
  const off = world.at("home", { OAUTH_PROVIDER: undefined });
  const app = new Hono().route("/", off.app).all("*", (c) => c.text("the app's"));
  for (const { method, path } of oauthRoutes().routes) {
    const { status, text } = await off.send(path, { method });
    expect([status, text], path).toEqual([501, expect.stringContaining("OAUTH_PROVIDER")]);
    expect(await (await app.request(PUBLIC_URL + path, { method }, off.env)).text()).toBe("the app's");
  }
  expect((await ada.copy(off).get("connected-apps")).status).toBe(501);
  expect((await off.call("/v1/admin/oauth-clients", { name: "Notes" })).status).toBe(501);
  expect((await ada.copy(off).visit("/account")).text).not.toContain("/account/apps");
  expect((await ada.visit("/account")).text).toContain("/account/apps");
});

test.each([
  ["OAUTH_RESOURCES", { OAUTH_RESOURCES: "http://example.com/mcp" }],
  ["OAUTH_SCOPES", { OAUTH_SCOPES: 'say"this' }],
  ["OAUTH_GRANT_SECONDS", { OAUTH_GRANT_SECONDS: "10" }],
  ["OAUTH_PROVIDER", UNBOUND],
])("the health route names a wrong %s", async (name, vars) => {
  const { status, text } = await (await oauthWorld()).at("home", vars).send("/health");
  expect([status, text]).toEqual([500, expect.stringContaining(name)]);
});

test("an issuer with a path is found where each kind of client looks, whatever host the request names", async () => {
  const issuer = `${PUBLIC_URL}/auth`;
  const { world, ada, client } = await oauthScene({ PUBLIC_URL: issuer });
  for (const name of ["openid-configuration", "oauth-authorization-server"]) {
    for (const url of [`${issuer}/.well-known/${name}`, `https://other.example.net/.well-known/${name}/auth`]) {
      expect((await world.send(url)).body).toMatchObject({ issuer, token_endpoint: `${issuer}/oauth/token` });
    }
  }
  expect((await world.userInfo((await client.tokens(ada)).access_token)).status).toBe(200);
});

test("a page on any site may call the endpoints that read no cookie, and none of the pages", async () => {
  const world = await oauthWorld();
  const allowed = async (path, method) =>
    (await world.send(path, { method, headers: { Origin: "https://example.net" } })).headers.get(
      "Access-Control-Allow-Origin",
    );
  for (const name of ["token", "userinfo", "revoke", "register"]) {
    expect([await allowed(`/oauth/${name}`, "OPTIONS"), await allowed(`/oauth/${name}`, "POST")]).toEqual(["*", "*"]);
  }
  for (const path of ["/oauth/authorize", "/oauth/consent", "/account/apps"])
    expect(await allowed(path, "GET")).toBeNull();
});
