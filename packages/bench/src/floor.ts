// The least that any server must do: uWebSockets.js passes each frame on to its room, unread.
import { createRequire } from 'node:module';
import type * as Uws from '@trufflesuite/uws-js-unofficial';

const require = createRequire(import.meta.url);
// The package's own entry would fall back to an imitation in JavaScript without a word.
const binary = `uws_${process.platform}_${process.arch}_${process.versions.modules}.node`;
let uws: typeof Uws;
try {
  uws = require(`@trufflesuite/uws-js-unofficial/binaries/${binary}`);
} catch {
  console.error(`The floor needs ${binary}, which is not here. Use Node 20, or leave it out with --servers.`);
  process.exit(1);
}

uws
  .App()
  .ws<{ room: string }>('/*', {
    maxPayloadLength: 64 * 1024 * 1024,
    maxBackpressure: 0,
    idleTimeout: 0,
    upgrade(response, request, context) {
      const header = (name: string): string => request.getHeader(`sec-websocket-${name}`);
      response.upgrade(
        { room: request.getUrl() },
        header('key'),
        header('protocol'),
        header('extensions'),
        context,
      );
    },
    open: (socket) => void socket.subscribe(socket.getUserData().room),
    message: (socket, frame) => void socket.publish(socket.getUserData().room, frame, true),
  })
  .listen('127.0.0.1', 0, (listener) => {
    if (!listener) throw new Error('The floor cannot listen on 127.0.0.1.');
    console.log(`Listening on ${uws.us_socket_local_port(listener)}`);
  });
