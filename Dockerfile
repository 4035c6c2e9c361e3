# The official uWebSockets.js needs Node 22 or later, and glibc 2.38: trixie, not bookworm or Alpine.
FROM node:24-trixie-slim AS base

FROM base AS uws
WORKDIR /uws
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates git
COPY scripts/setup-uws.js setup-uws.mjs
# It fetches one commit by its hash, and fails if the binary does not load.
RUN node setup-uws.mjs

FROM base AS build
WORKDIR /source
COPY . .
# `npm pack` builds, and picks the files that ship, whatever workspaces there are.
RUN npm ci --ignore-scripts --no-audit --no-fund \
 && npm pack \
 && tar -xzf y-weft-*.tgz
# Only the libraries that are not bundled. --omit=optional leaves out the uWebSockets.js for Node 20.
RUN rm -rf node_modules \
 && npm ci --omit=dev --omit=optional --workspaces=false --ignore-scripts --no-audit --no-fund \
 && mv node_modules package/

FROM base
WORKDIR /app
COPY --from=build /source/package .
COPY --from=uws /uws/vendor vendor
RUN install -d -o node -g node /data
ENV NODE_ENV=production HOST=0.0.0.0 DATA_DIR=/data
# The user "node", by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 8080
ENTRYPOINT ["node", "dist/cli.js"]
CMD ["serve"]
