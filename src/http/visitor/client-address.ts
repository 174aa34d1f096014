import type { Context } from "hono";
import {
  convertIPv4MappedIPv6ToIPv4,
  convertIPv4ToBinary,
  convertIPv6ToBinary,
  isIPv4MappedIPv6,
} from "hono/utils/ipaddr";

/** The context variable that holds the visitor's address, when a trusted server has named it. */
export const FORWARDED_IP = "edgesealForwardedIp";

export interface IpAddress {
  bits: 32 | 128;
  value: bigint;
}

/** An IPv4 address written as IPv6 is read as IPv4. */
export function parseIp(text: string): IpAddress | undefined {
  try {
    if (!text.includes(":")) return { bits: 32, value: convertIPv4ToBinary(text) };
    const value = convertIPv6ToBinary(text);
    return isIPv4MappedIPv6(value) ? { bits: 32, value: convertIPv4MappedIPv6ToIPv4(value) } : { bits: 128, value };
  } catch {
    return undefined;
  }
}

/** The edge sets this header, and a client can forge any other. There is none over a service binding. */
export function clientIp(c: Context): IpAddress | undefined {
  const text = c.req.header("CF-Connecting-IP");
  return text ? parseIp(text) : undefined;
}

export function prefixOf({ bits, value }: IpAddress, length: number): bigint {
  return value >> BigInt(bits - length);
}

/** Names the network that the visitor is in, given how many bits count in each family. */
export function clientNetwork(c: Context, ipv4Bits: number, ipv6Bits: number): string | undefined {
  const ip: IpAddress | undefined = c.get(FORWARDED_IP) ?? clientIp(c);
  return ip && `${ip.bits}:${prefixOf(ip, ip.bits === 32 ? ipv4Bits : ipv6Bits).toString(16)}`;
}
