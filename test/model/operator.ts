/** The operator of the console. Her own account is no part of the model, and nothing that the others do may touch it. */
import { expect } from "vitest";
import { addPasskey, assertion } from "../support/factors.ts";
import { hidden, post } from "../support/forms.ts";

export const ADMIN_ROLE = "admin";
export const OPERATOR_ID = "operator";

export async function createOperator(world) {
  const key = await addPasskey(
    await world.signedIn({ id: OPERATOR_ID, email: "olga@example.com", roles: [ADMIN_ROLE] }),
  );

  /** Signs in, opens a page, and returns a function that sends its form with these fields changed. */
  return async function prepare(isolate, path, fields) {
    const browser = world.browser({}, isolate);
    expect((await browser.post("passkeys/sign-in", await assertion(browser, key))).status).toBe(200);
    const { text } = await browser.visit(path);
    const shown = [...text.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)].map(([, ...pair]) => pair);
    if (/name="emailVerified" checked/.test(text)) shown.push(["emailVerified", "on"]);
    // A page for an account that has gone has no form, and an old tab would still have one.
    const _csrf = hidden(text, "_csrf") ?? hidden((await browser.visit("/sign-out")).text, "_csrf");
    return () => post(browser, path, { ...Object.fromEntries(shown), _csrf, ...fields });
  };
}
