import { createClient } from "edgeseal/client";

export const edgeseal = createClient({ url: "/auth" });
