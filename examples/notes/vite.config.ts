import { transform } from "esbuild";
import { defineConfig, type Plugin } from "vite";
import { VitePWA } from "vite-plugin-pwa";

/** Vite 8 leaves standard decorators as they are, and browsers can't run them. */
const lowerDecorators: Plugin = {
  name: "lower-decorators",
  enforce: "pre",
  transform(code, id) {
    if (!id.endsWith(".ts") || !/^\s*@\w/m.test(code)) return;
    return transform(code, { loader: "ts", target: "es2022", sourcefile: id, sourcemap: true });
  },
};

/** Libraries mark their modules "use client" for server components, which this app has none of. */
const rolldownOptions = { checks: { moduleLevelDirective: false } };

export default defineConfig({
  // Only a linked library needs this: it would otherwise bring its own copies of its peers.
  resolve: { dedupe: ["mobx", "react", "@tanstack/react-query", "@tanstack/query-core"] },
  build: { outDir: "dist/app", rolldownOptions },
  server: { proxy: { "/api": `http://127.0.0.1:${process.env.PORT ?? 3000}` } },
  plugins: [
    lowerDecorators,
    VitePWA({
      strategies: "injectManifest",
      srcDir: "src",
      filename: "service-worker.ts",
      injectManifest: {
        globPatterns: ["**/*.{html,js,css,svg,woff2}"],
        rollupFormat: "iife",
        // The plugin hands these to Rolldown, but still types them as Rollup's.
        rollupOptions: rolldownOptions as object,
        buildPlugins: { vite: [lowerDecorators] },
      },
      manifest: {
        name: "Notes",
        short_name: "Notes",
        description: "Notes that save with or without a network.",
        theme_color: "#4f46e5",
        background_color: "#f6f5f2",
        icons: [
          { src: "icon-192.png", sizes: "192x192", type: "image/png" },
          { src: "icon-512.png", sizes: "512x512", type: "image/png" },
          { src: "icon-512.png", sizes: "512x512", type: "image/png", purpose: "maskable" },
        ],
      },
    }),
  ],
});
