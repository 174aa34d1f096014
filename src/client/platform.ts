/** What only some of the places where the client runs have. Naming it here keeps the DOM's types out of the package. */

interface Events {
  addEventListener(type: string, listener: () => void): void;
  removeEventListener(type: string, listener: () => void): void;
}

export interface Channel extends Events {
  postMessage(message: unknown): void;
  close(): void;
}

interface Platform extends Partial<Events> {
  document?: { hidden: boolean };
  location?: { href: string; origin: string; assign(url: string): void };
  BroadcastChannel?: new (name: string) => Channel;
  ReadableStream?: typeof ReadableStream;
  crypto?: Partial<typeof crypto>;
}

export const platform = globalThis as unknown as Platform;

/** The Worker would read a path as one on its own origin. In a browser it means one on the page's. */
export function fromPage(url: string): string {
  return platform.location ? new URL(url, platform.location.href).href : url;
}
