import type { Context } from "hono";
import { EdgesealError } from "../../errors.ts";
import { isAllowedIp, isServiceToken } from "../service-access.ts";
import { FORWARDED_IP, parseIp } from "./client-address.ts";

/**
 * Lets a server that calls us for a visitor name that visitor's IP address. Anyone can send the header, so it is
 * ignored unless the request could also use the service API.
 */
export async function readForwardedAddress(c: Context): Promise<void> {
  const [address, token] = [c.req.header("Edgeseal-Client-Address"), c.req.header("Edgeseal-Service-Token")];
  if (!address || !token || !isAllowedIp(c) || !(await isServiceToken(c, token))) return;
  const ip = parseIp(address);
  if (!ip) {
    const detail = "Edgeseal-Client-Address must be one IPv4 or IPv6 address, with no port.";
    throw new EdgesealError("malformed_request", detail, { reason: "client_address" });
  }
  c.set(FORWARDED_IP, ip);
}
