/** A person with a browser that runs no script. It uses `node:http`, because Apache takes `fetch` for a script. */
import { once } from "node:events";
import { request } from "node:http";
import { text as readText } from "node:stream/consumers";
import { expect } from "vitest";

export const PASSWORD = "plum tractor window salad";
const ENTITIES = { "&amp;": "&", "&quot;": '"', "&#39;": "'", "&lt;": "<", "&gt;": ">" };
const unescaped = (html) => html.replace(/&[#\w]+;/g, (entity) => ENTITIES[entity] ?? entity);

/** Redirects to this URL are not followed. The client under test is handed the URL instead. */
export const CALLBACK = "http://127.0.0.1/callback";

export function newPerson(account) {
  const jars = new Map();

  async function send(url, fields, origin) {
    if (url.hostname !== "127.0.0.1") throw new Error(`${url} is not one of this test's servers.`);
    const jar = jars.get(url.origin) ?? jars.set(url.origin, new Map()).get(url.origin);
    const headers = {
      Accept: "text/html",
      Cookie: [...jar].map((pair) => pair.join("=")).join("; "),
      ...(fields && { Origin: origin, "Content-Type": "application/x-www-form-urlencoded" }),
    };
    const sent = request(url, { method: fields ? "POST" : "GET", headers, agent: false });
    const [response] = await once(sent.end(fields && String(new URLSearchParams(fields))), "response");
    for (const [, name, value] of (response.headers["set-cookie"] ?? []).map((line) => /^([^=]+)=([^;]*)/.exec(line))) {
      if (value) jar.set(name, value);
      else jar.delete(name);
    }
    return { status: response.statusCode, headers: response.headers, text: await readText(response) };
  }

  /** Follows redirects. `submit` sends the page's first form, or the first after the text `below`. */
  async function open(to, fields, origin) {
    const url = new URL(to);
    if (url.href.startsWith(CALLBACK)) return { url };
    const page = await send(url, fields, origin);
    if (page.headers.location) return open(new URL(page.headers.location, url));

    function submit(typed, below = "") {
      const rest = page.text.slice(page.text.indexOf(below));
      const [form] = /<form[\s\S]*?<\/form>/.exec(rest) ?? expect.fail(`No form at ${url}: ${page.text}`);
      const hidden = [...form.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)];
      const action = new URL(unescaped(/action="([^"]*)"/.exec(form)?.[1] ?? ""), url);
      const kept = Object.fromEntries(hidden.map(([, name, value]) => [name, unescaped(value)]));
      return open(action, { ...kept, ...typed }, url.origin);
    }
    return { ...page, url, submit };
  }

  /** Signs in and answers the consent page, as far as each is asked for. `asked` lists those that were. */
  async function agree(start, decision = "allow") {
    let page = await start;
    const asked = [];
    if (page.url.pathname.endsWith("/sign-in")) {
      asked.push("password");
      page = await page.submit({ email: account.email, password: PASSWORD });
    }
    if (page.text?.includes('name="decision"')) {
      asked.push("consent");
      page = await page.submit({ decision });
    }
    return { ...page, asked };
  }

  return { ...account, open, agree, authorize: (url, decision) => agree(open(url), decision) };
}
