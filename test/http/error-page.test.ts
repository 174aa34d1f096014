import { expect, test } from "vitest";
import { createWorld } from "../support/world.ts";

const MARKUP = '"><script>';

test("what settings, catalogues and errors say stays text on the error page", async () => {
  const vars = { PUBLIC_URL: "http://localhost", APP_NAME: MARKUP, APP_URL: "https://example.com/?a=1&lt" };
  const world = createWorld(vars, { catalogues: { en: { "failure.not_foundLead": `Lost ${MARKUP}` } } });
  const { status, text } = await world.send("/nowhere", { headers: { Accept: "text/html" } });
  expect(status).toBe(404);
  expect(text).toContain("<p>Lost &quot;&gt;&lt;script&gt;</p>");
  expect(text).toContain('href="https://example.com/?a=1&amp;lt">Go to &quot;&gt;&lt;script&gt;</a>');
  expect(text).not.toMatch(/<script|undefined|false/);

  const broken = world.at("home", { ALLOWED_ORIGINS: "*" });
  const fault = await broken.send("/sign-in", { headers: { Accept: "text/html" } });
  expect(fault.text).toContain("android:apk-key-hash:&lt;base64url&gt;");
  expect(fault.text).not.toMatch(/<script|undefined|false/);
});
