import { describe, expect, test } from "vitest";
import { newRecord } from "../../../src/accounts/records.ts";
import { STORES } from "../../support/interleave.ts";
import { operatedWorld } from "./world.ts";

const STATUSES = ["active", "active", "disabled", "active", "pending", "active", "deleted"];
const padded = (at) => String(at).padStart(4, "0");

describe.each(STORES)("with %s store", (name, make) => {
  test("following the cursor finds each match once, in order, for every search and filter", async () => {
    const world = await operatedWorld({}, {}, make);
    // Many share their millisecond, and the only owners are further apart than a page looks.
    const all = Array.from({ length: 1200 }, (_, at) =>
      newRecord(world.accounts, {
        id: `Id ${padded(at)}`,
        email: `${padded((at * 7) % 1200)}@example.com`,
        status: STATUSES[at % STATUSES.length],
        emailVerified: at % 5 > 0,
        roles: at % 1190 === 1 ? ["user", "owner"] : at % 3 ? ["user"] : [],
        createdAtMs: Math.floor(at / 100) - 2,
      }),
    );
    await world.accounts.store.create(all);

    for (const [query, matches] of Object.entries({
      "search=": () => true,
      "filter=disabled": ({ status }) => status === "disabled",
      "filter=pending": ({ status }) => status === "pending",
      "filter=unverified": ({ status, emailVerified }) => status === "active" && !emailVerified,
      "filter=roles": ({ roles }) => roles.length > 0,
      "role=owner": ({ roles }) => roles.includes("owner"),
      "role=own": () => false,
      "role=user&filter=disabled": ({ roles, status }) => roles.length > 0 && status === "disabled",
      "search=+0007@EX": ({ email }) => email.startsWith("0007@"),
      "search=0&filter=pending": ({ email, status }) => email.startsWith("0") && status === "pending",
      "search=Id+0012": ({ id }) => id === "Id 0012",
      "search=%25": () => false,
    })) {
      const found = [];
      for (let cursor = ""; cursor !== null; ) {
        const { body } = await world.admin(`GET accounts?${query}&limit=150${cursor && `&cursor=${cursor}`}`);
        found.push(...body.accounts.map(({ id }) => id));
        cursor = body.cursor;
      }
      const wanted = all.filter((one) => one.status !== "deleted" && matches(one)).reverse();
      if (/search=./.test(query) || name !== "the built-in") wanted.sort((a, b) => (a.email < b.email ? -1 : 1));
      expect(found, query).toEqual(wanted.map(({ id }) => id));
    }
  });
});

test("a cursor of another list, or a search beside a prefix, is refused by name", async () => {
  const { admin } = await operatedWorld();
  expect((await admin("GET accounts?search=&cursor=YWJj")).body.detail).toMatch(/^cursor/);
  expect((await admin("GET accounts?role=a&prefix=b")).body.detail).toMatch(/^search/);
});
