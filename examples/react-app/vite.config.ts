import { cloudflare } from "@cloudflare/vite-plugin";
import react from "@vitejs/plugin-react";
import { defineConfig } from "vite";

export default defineConfig({
  plugins: [react(), cloudflare()],
  // The port is part of PUBLIC_URL.
  server: { port: 8791, strictPort: true },
  // Here edgeseal is a link to the repository, from where React could not be found.
  resolve: { dedupe: ["react"] },
});
