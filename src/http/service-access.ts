/** What shows that a request comes from one of your own servers: a service token, from an allowed IP address. */
import type { Context } from "hono";
import { defineSettings, readList } from "../config.ts";
import { constantTimeEqual, hashBytes } from "../crypto/primitives.ts";
import { misconfigured } from "../errors.ts";
import { servicesFor } from "./request-services.ts";
import { clientIp, type IpAddress, parseIp, prefixOf } from "./visitor/client-address.ts";

const MIN_TOKEN_LENGTH = 32;
const HOW_TO_MAKE = "Make one with: openssl rand -hex 32";

export const serviceTokenSettings = defineSettings((env) => {
  const tokens = readList(env, "SERVICE_TOKENS");
  if (tokens.length === 0) throw misconfigured("SERVICE_TOKENS", `is not set. ${HOW_TO_MAKE}`);
  const short = tokens.findIndex((token) => token.length < MIN_TOKEN_LENGTH);
  if (short < 0) return tokens;
  throw misconfigured("SERVICE_TOKENS", `entry ${short + 1} has under ${MIN_TOKEN_LENGTH} characters. ${HOW_TO_MAKE}`);
});

/** Digests are compared, so timing shows not even a length. A refusal is logged. */
export async function isServiceToken(c: Context, token = ""): Promise<boolean> {
  const services = servicesFor(c);
  const known = await Promise.all(serviceTokenSettings(services.env).map((token) => hashBytes("SHA-256", token)));
  const given = await hashBytes("SHA-256", token);
  if (known.filter((digest) => constantTimeEqual(digest, given)).length > 0) return true;
  services.log("service_token.refused");
  return false;
}

export interface IpRange {
  start: IpAddress;
  length: number;
}

export function parseRanges(source: string, entries: string[]): IpRange[] {
  return entries.map((entry, index) => {
    const [, address = "", suffix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(entry) ?? [];
    const start = parseIp(address);
    const length = Number(suffix ?? start?.bits);
    if (start && length <= start.bits) return { start, length };
    throw misconfigured(source, `entry ${index + 1} must be an address or a CIDR range, as 203.0.113.0/24.`);
  });
}

export const allowedIpSettings = defineSettings((env) => parseRanges("ALLOWED_IPS", readList(env, "ALLOWED_IPS")));

/** With no `fixed` ranges it follows `ALLOWED_IPS`, which is open when unset. A refusal is logged. */
export function isAllowedIp(c: Context, fixed?: IpRange[]): boolean {
  const services = servicesFor(c);
  const [ranges, ip] = [fixed ?? allowedIpSettings(services.env), clientIp(c)];
  const contains = ({ start, length }: IpRange): boolean =>
    ip?.bits === start.bits && prefixOf(ip, length) === prefixOf(start, length);
  if ((!fixed && ranges.length === 0) || ranges.some(contains)) return true;
  services.log("ip.refused", { ip: ip && c.req.header("CF-Connecting-IP") });
  return false;
}
