# The official uWebSockets.js needs Node 22 or later, and glibc 2.38: trixie, not bookworm or Alpine.
FROM node:24-trixie-slim AS base

FROM base AS uws
WORKDIR /uws
ADD https://github.com/uNetworking/uWebSockets.js/archive/refs/tags/v20.69.0.tar.gz /tmp/uws.tar.gz
# It has a binary for each system and Node. Keep this one's, and fail here if it does not load.
RUN tar -xzf /tmp/uws.tar.gz --strip-components=1 \
 && find . -name '*.node' ! -name "uws_linux_$(node -p 'process.arch + "_" + process.versions.modules').node" -delete \
 && node -e 'require("./uws.js")'

FROM base AS build
WORKDIR /source
COPY . .
# `npm pack` builds, and picks the files that ship, whatever workspaces there are.
RUN npm ci --ignore-scripts --no-audit --no-fund \
 && npm pack \
 && tar -xzf y-weft-*.tgz
# Only what the hub imports. The optional packages include the uWebSockets.js for Node 20.
RUN rm -rf node_modules \
 && npm ci --omit=dev --omit=optional --workspaces=false --ignore-scripts --no-audit --no-fund \
 && mv node_modules package/

FROM base
WORKDIR /app
COPY --from=build /source/package .
COPY --from=uws /uws node_modules/uWebSockets.js
RUN install -d -o node -g node /data
ENV NODE_ENV=production HOST=0.0.0.0 DATA_DIR=/data
# The user "node", by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 8080
ENTRYPOINT ["node", "dist/cli.js"]
CMD ["serve"]
