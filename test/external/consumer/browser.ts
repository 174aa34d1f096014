/** What only a project with the DOM's types can write. It is never run. */
import { startAuthentication, startRegistration } from "@simplewebauthn/browser";
import { createClient } from "edgeseal/client";

const edgeseal = createClient({ url: "/auth", storage: localStorage });

// The passkey routes fit the browser's own API and SimpleWebAuthn's, with no cast of ours.
const adding = await edgeseal.post("/v1/auth/passkeys/registration-options");
const creation = PublicKeyCredential.parseCreationOptionsFromJSON(adding.options);
const created = (await navigator.credentials.create({ publicKey: creation })) as PublicKeyCredential;
for (const credential of [created.toJSON(), await startRegistration({ optionsJSON: adding.options })]) {
  await edgeseal.post("/v1/auth/passkeys", { challenge: adding.challenge, credential });
}

const { challenge, options } = await edgeseal.post("/v1/auth/passkeys/sign-in-options");
const request = PublicKeyCredential.parseRequestOptionsFromJSON(options);
const found = (await navigator.credentials.get({ publicKey: request })) as PublicKeyCredential;
for (const credential of [found.toJSON(), await startAuthentication({ optionsJSON: options })]) {
  await edgeseal.post("/v1/auth/passkeys/sign-in", { challenge, credential });
}

// So do the casts that these types once needed.
options as unknown as PublicKeyCredentialRequestOptionsJSON;
options.timeout satisfies unknown;
