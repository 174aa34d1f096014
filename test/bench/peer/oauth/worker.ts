/** A Worker of its own, so that the plugin adds nothing to the peer's cold start. */
import { betterAuth } from "better-auth";
import { peerOptions } from "../options.ts";
import { oauthPlugins } from "./plugins.ts";

let auth: ReturnType<typeof betterAuth> | undefined;

export default {
  fetch(request, env) {
    auth ??= betterAuth({ ...peerOptions(env, env.DB), plugins: oauthPlugins(env) });
    return auth.handler(request);
  },
};
