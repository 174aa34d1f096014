/** What the client keeps in the app's storage. Each value is JSON with a `version`. */
import type { ClientStorage } from "./options.ts";

const VERSION = 1;

export interface SavedValues {
  session: { token: string; expiresAt: string; savedAtMs: number };
  /** It outlives a sign-out, as the known-device cookie does. */
  device: { token: string };
  /** A visit to a provider that is under way. The app may be closed meanwhile. */
  flow: { codeVerifier: string; state: string; connects: boolean };
}

export interface Saved {
  read<Name extends keyof SavedValues>(name: Name): Promise<SavedValues[Name] | undefined>;
  /** With no value, it removes the entry. */
  write<Name extends keyof SavedValues>(name: Name, value?: SavedValues[Name]): Promise<void>;
}

export function savedIn(storage: ClientStorage, root: string): Saved {
  // The URL keeps one deployment's token from going to another. Expo's SecureStore allows only these characters.
  const keyOf = (name: string): string => `edgeseal.${name}.${root.replace(/[^\w.-]/g, "_")}`;
  return {
    async read(name) {
      const text = await storage.getItem(keyOf(name));
      try {
        const { version, ...value } = JSON.parse(text ?? "");
        return version === VERSION ? value : undefined;
      } catch {
        return undefined;
      }
    },
    async write(name, value) {
      if (value) await storage.setItem(keyOf(name), JSON.stringify({ version: VERSION, ...value }));
      else await storage.removeItem(keyOf(name));
    },
  };
}
