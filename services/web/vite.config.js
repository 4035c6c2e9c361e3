import { defaultClientConditions, defineConfig } from 'vite';

export default defineConfig({
  root: import.meta.dirname,
  // Scripts and styles find each other by relative URLs, and the hub puts its BASE_PATH into the page.
  base: './',
  logLevel: 'warn',
  // The inspector reads Markdown in a worker, where the browser build of one of its libraries finds no DOM.
  resolve: { conditions: ['weft-source', 'worker', ...defaultClientConditions] },
  build: {
    outDir: '../../dist/web',
    emptyOutDir: true,
    chunkSizeWarningLimit: 700,
    license: { fileName: 'licenses.md' },
    rolldownOptions: {
      // "use client" in libraries means nothing here.
      onwarn: (warning, warn) => warning.code === 'MODULE_LEVEL_DIRECTIVE' || warn(warning),
      input: {
        index: `${import.meta.dirname}/index.html`,
        offline: `${import.meta.dirname}/src/offline-worker.ts`,
      },
      // A service worker is found by its name, and reaches only the paths below it.
      output: {
        entryFileNames: ({ name }) => (name === 'offline' ? 'offline.js' : 'assets/[name]-[hash].js'),
      },
    },
  },
});
