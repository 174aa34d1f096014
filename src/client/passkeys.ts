import type { Authenticator, CallOptions } from "./options.ts";
import type { RouteCalls } from "./request.ts";
import type { Routes } from "./routes.ts";

type SignIn = Routes["post"]["/v1/auth/passkeys/sign-in"];
type Add = Routes["post"]["/v1/auth/passkeys"];
type Chosen<Input> = Omit<Input, "challenge" | "credential">;

/** If the person cancels, each of these rejects with an error whose `name` is `NotAllowedError`. */
export interface PasskeyMethods {
  /** With `autofill`, it waits until the person picks a passkey in a field with `autocomplete="username webauthn"`. */
  signInWithPasskey(
    input?: Chosen<SignIn["input"]> & { autofill?: boolean },
    options?: CallOptions<never>,
  ): Promise<SignIn["answer"]>;
  /** It needs a fresh sign-in. */
  addPasskey(input?: Chosen<Add["input"]>, options?: CallOptions<never>): Promise<Add["answer"]>;
}

export function passkeyMethods({ post }: RouteCalls, own: Authenticator | undefined): PasskeyMethods {
  const load = async (autofill = false): Promise<Authenticator> =>
    own ?? (await import("./webauthn.ts")).browserAuthenticator(autofill);

  return {
    async signInWithPasskey({ autofill, ...input } = {}, call) {
      const [authenticator, { challenge, options }] = await Promise.all([
        load(autofill),
        post("/v1/auth/passkeys/sign-in-options", {}, call),
      ]);
      const credential = await authenticator.get(options);
      return post("/v1/auth/passkeys/sign-in", { ...input, challenge, credential }, call);
    },
    async addPasskey(input, call) {
      const [authenticator, { challenge, options }] = await Promise.all([
        load(),
        post("/v1/auth/passkeys/registration-options", {}, call),
      ]);
      const credential = await authenticator.create(options);
      return post("/v1/auth/passkeys", { ...input, challenge, credential }, call);
    },
  };
}
