/** Requests that succeed, for the pages of the console that take input. */
import { ADA, BOB } from "../support/accounts.ts";
import { addPasskey, assertion } from "../support/factors.ts";

const asOperator = (given) => async (scene) => {
  const browser = await scene.signedIn({ email: "olga@example.com", roles: ["admin"] });
  await browser.post("passkeys/sign-in", await assertion(browser, await addPasskey(browser)));
  return { browser, formPath: "/account", params: { id: (await scene.addAccount()).id }, ...given };
};

export const CONSOLE_STARTS = {
  "/admin/accounts": asOperator({ params: {}, query: { q: "a", role: "admin", filter: "roles", cursor: "YQ" } }),
  "/admin/accounts/{id}/edit": asOperator({ body: { name: "Bob", email: BOB, roles: "a", metadata: '{"a":1}' } }),
  "/admin/accounts/{id}/delete": asOperator({ body: { confirm: ADA } }),
  "/admin/invitations/new": asOperator({ params: {}, body: { name: "Bob", email: BOB, roles: "a", language: "de" } }),
  "/admin/audit": asOperator({ params: {}, query: { target: "7", cursor: "YQ" } }),
};
