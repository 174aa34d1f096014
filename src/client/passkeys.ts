import type { Authenticator, CallOptions } from "./options.ts";
import type { Send } from "./request.ts";
import type { Routes } from "./routes.ts";

type SignIn = Routes["post"]["/v1/auth/passkeys/sign-in"];
type Add = Routes["post"]["/v1/auth/passkeys"];
type Enable = Routes["post"]["/v1/auth/mfa/enable"];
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
  /** Takes the `challenge` of `mfa_setup_required`. It adds a passkey as the second factor, and signs in. */
  signInWithNewPasskey(
    input: Omit<Enable["input"], "code" | "credential">,
    options?: CallOptions<never>,
  ): Promise<Enable["answer"]>;
}

/** Its options are those of the ceremony that asked. */
type Offer = {
  challenge?: string;
  options: Parameters<Authenticator["create"]>[0] & Parameters<Authenticator["get"]>[0];
};

export function passkeyMethods(send: Send, own: Authenticator | undefined): PasskeyMethods {
  /** Fetches options from one route, and posts the credential to another. Only a set-up brings its own challenge. */
  const ceremony =
    <Answer>(kind: keyof Authenticator, start: string, finish: string) =>
    async (
      { autofill = false, ...input }: { autofill?: boolean; challenge?: string; name?: string } = {},
      call?: CallOptions,
    ) => {
      const [authenticator, { challenge, options }] = await Promise.all([
        own ?? import("./webauthn.ts").then((loaded) => loaded.browserAuthenticator(autofill)),
        send("post", `/v1/auth/${start}`, { challenge: input.challenge }, call) as Promise<Offer>,
      ]);
      const credential = await authenticator[kind](options);
      return send("post", `/v1/auth/${finish}`, { challenge, ...input, credential }, call) as Promise<Answer>;
    };

  return {
    signInWithPasskey: ceremony("get", "passkeys/sign-in-options", "passkeys/sign-in"),
    addPasskey: ceremony("create", "passkeys/registration-options", "passkeys"),
    signInWithNewPasskey: ceremony("create", "mfa/setup", "mfa/enable"),
  };
}
