/** A module of its own, so that a bundler loads it with the first passkey, and takes no more of the library. */
import { startAuthentication, startRegistration } from "@simplewebauthn/browser";
import type { Authenticator } from "./options.ts";

export function browserAuthenticator(useBrowserAutofill: boolean): Authenticator {
  return {
    create: (optionsJSON) => startRegistration({ optionsJSON }),
    get: (optionsJSON) => startAuthentication({ optionsJSON, useBrowserAutofill }),
  };
}
